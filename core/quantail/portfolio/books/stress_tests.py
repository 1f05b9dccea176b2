"""What a stress asks, what it answers, and the well-known ones."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from quantail.base import Amount, Date, Result, Spec
from quantail.errors import InputError

Unit = Literal["%", "bp", "points"]


class Episode(Result):
    """The first and the last day whose moves are replayed."""

    name: str
    start: date
    end: date


# Each runs from the first day of the fall, or of the rise in yields, to the day of the worst close.
EPISODES = tuple(
    Episode(name=name, start=date.fromisoformat(start), end=date.fromisoformat(end))
    for name, start, end in [
        ("Black Monday 1987", "1987-10-14", "1987-10-19"),
        ("Bond sell-off 1994", "1994-02-04", "1994-05-09"),
        ("Asian crisis 1997", "1997-10-22", "1997-10-27"),
        ("Russian default 1998", "1998-08-17", "1998-10-08"),
        ("September 11th 2001", "2001-09-11", "2001-09-21"),
        ("Lehman 2008", "2008-09-15", "2008-10-10"),
        ("Debt crisis 2011", "2011-07-25", "2011-08-08"),
        ("Taper tantrum 2013", "2013-05-22", "2013-06-24"),
        ("Swiss franc 2015", "2015-01-15", "2015-01-16"),
        ("Brexit vote 2016", "2016-06-24", "2016-06-27"),
        ("Volatility spike 2018", "2018-02-02", "2018-02-08"),
        ("Covid 2020", "2020-02-20", "2020-03-23"),
        ("Rising rates 2022", "2022-01-04", "2022-06-16"),
        ("Gilt crisis 2022", "2022-09-23", "2022-09-27"),
        ("Bank failures 2023", "2023-03-09", "2023-03-13"),
        ("Tariffs 2025", "2025-04-03", "2025-04-08"),
    ]
)
_BY_NAME = {each.name.casefold(): each for each in EPISODES}


class Shock(Spec):
    """A move of one series, with its unit."""

    amount: Amount
    unit: Unit = Field(
        description="`%` is of the price. `points` are in the series' own unit. `bp` are "
        "hundredths of a per cent: of a yield, or else of the price."
    )


class StressTest(Spec):
    """A range of past days, or shocks to named series.

    Args:
        name: For the reply. That of one of the reply's `offered_stresses` needs nothing else.
        start: The first day whose moves are replayed.
        end: The last; by default the same day.
        moves: Whether a replayed price moves by the `percent` or by the `points` that it moved
            then. By default each goes by its series' `change`. Yields always move by points.
        shocks: By the series' name, each with its unit: {"amount": -20, "unit": "%"}. A bare -0.2
            is a fall of 20%; or of 0.2 points, for P&L and absolute changes.
        others: The other series `move` as they did with those in the window, or are `still`.

    Example:
        >>> import quantail
        >>> str(quantail.StressTest(name="Lehman", start="2008-09-15", end="2008-10-10").end)
        '2008-10-10'
    """

    name: Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f]*$")] | None = None
    start: Date | None = None
    end: Date | None = None
    moves: Literal["percent", "points"] | None = None
    shocks: dict[Annotated[str, Field(max_length=200)], Amount | Shock] | None = Field(
        None, min_length=1, max_length=100
    )
    others: Literal["move", "still"] = "move"

    @model_validator(mode="before")
    @classmethod
    def _with_the_dates_of_its_name(cls, given: Any) -> Any:
        if isinstance(given, dict) and not any(map(given.get, ("start", "end", "shocks"))):
            known = _BY_NAME.get(str(given.get("name")).casefold())
            return given | {"start": known.start, "end": known.end} if known else given
        return given

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.start is None) == (self.shocks is None) or (self.end and not self.start):
            raise InputError(
                "invalid_request",
                "A stress takes either start and end, or shocks, or the name of an offered one.",
            )
        if self.start and self.end and self.end < self.start:
            raise InputError("invalid_request", "A stress cannot end before its start.")
        if self.moves if self.shocks else self.others == "still":
            raise InputError("invalid_request", "moves goes with start, and others with shocks.")
        return self

    @property
    def title(self) -> str:
        if self.shocks:
            return self.name or ", ".join(f"{x} {_in_words(y)}" for x, y in self.shocks.items())
        return self.name or f"{self.start} to {self.end or self.start}"


def _in_words(shock: float | Shock) -> str:
    """Such as -30% or +25 bp.

    Args:
        shock: As it was asked for.
    """
    if isinstance(shock, Shock):
        return f"{shock.amount:+g}{' ' * (shock.unit != '%')}{shock.unit}"
    return f"{shock:+g}"


StressLike = StressTest | Mapping[str, Any]
Tag = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")]
GroupBy = Annotated[
    tuple[Tag, ...],
    Field(max_length=10, description="Tags, each taken by itself. `factor` groups by series."),
]
Stresses = Annotated[tuple[StressTest, ...], Field(max_length=20)]


class Explanations(Spec):
    """What is asked beside a book's figures. A book may keep these, and then always gets them."""

    group_by: GroupBy = ()
    stresses: Stresses = ()
    stressed: bool = Field(False, description="Add the figures of the worst 250 days.")

    def with_own_names(self, names: Mapping[str, str]) -> Self:
        """With these names of shocked series in place of those that were given."""
        for each in self.stresses:
            counts = Counter(names[x] for x in each.shocks or ())
            if twice := next((name for name, count in counts.items() if count > 1), None):
                message = f"The stress {each.title!r} shocks {twice} twice, under two of its names."
                raise InputError("invalid_request", message)
        stresses = tuple(
            each.model_copy(update={"shocks": {names[x]: y for x, y in each.shocks.items()}})
            if each.shocks
            else each
            for each in self.stresses
        )
        return self.model_copy(update={"stresses": stresses})

    @property
    def shocked_names(self) -> set[str]:
        return {name for each in self.stresses for name in each.shocks or ()}


class AppliedShock(Result):
    series_name: str
    amount: float
    unit: Unit
    level: float | None = Field(description="Today's price or yield; null for returns and P&L.")
    shocked_level: float | None


class StressResult(Result):
    name: str
    loss: float
    worst_loss: float = Field(description="The largest on the way to the end of a range.")
    by_position: tuple[float, ...]
    filled: tuple[int, ...] = Field(description="Positions that lack some of the range's prices.")
    shocks: tuple[AppliedShock, ...] = Field((), description="As they were understood.")
