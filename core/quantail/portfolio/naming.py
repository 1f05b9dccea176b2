"""Positions that name their series, as a request, a stored book or a file gives them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from quantail.base import LARGEST_VALUE, Amount, Spec
from quantail.errors import InputError
from quantail.files.holdings.content import Holding
from quantail.portfolio.books.stress_tests import Tag
from quantail.portfolio.positions import SMALLEST_BUMP, Position, Sensitivity, size_fault
from quantail.series import Series
from quantail.series.currencies import CurrencyCode

Text = Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f]*$")]
AnyName = Annotated[Text, Field(min_length=1)]
Fields = Mapping[str, Any]  # those of a `NamedPosition`, as `stored` gives them

NAMES = ("series_name", "fx_series_name", "proxy_series_name")
MOST_SENSITIVITIES = 500  # of one position: a limit, with room for a whole surface of vegas
_AS_THEY_ARE = (
    *("exposure", "quantity", "multiplier", "currency", "future"),
    *("market_value", "value_currency", "label", "tags"),
)


class NamedSensitivity(Spec):
    """With x = the series' move / `bump`, the position gains delta x + gamma x^2 / 2."""

    series_name: AnyName
    delta: Amount = Field(description="In the book's currency. A DV01 of 850 is -850.")
    gamma: Amount = 0.0
    bump: float = Field(
        ge=SMALLEST_BUMP,
        le=LARGEST_VALUE,
        description="A difference where the series' `change` is absolute, and else a return.",
        examples=[0.01],
    )


class NamedPosition(Spec):
    series_name: AnyName | None = Field(None, description="Or an alias, in any letter case.")
    cash: bool = Field(False, description="In place of a series.")
    sensitivities: list[NamedSensitivity] = Field(
        [], max_length=MOST_SENSITIVITIES, description="In place of a series."
    )
    exposure: Amount | None = Field(
        None,
        description="A value in the book's currency; for P&L and absolute changes, units. "
        "Short is negative.",
    )
    quantity: Amount | None = Field(
        None, description="Units, valued at each day's price. It multiplies any sensitivities."
    )
    multiplier: Amount | None = Field(
        None,
        description="Value is quantity x multiplier x price: 50 for an index future, and 0.01 for "
        "a bond's face value.",
    )
    currency: CurrencyCode | None = Field(
        None, description="Of its price: an ISO code, or GBp, GBX, ZAc or ILA. It finds its rate."
    )
    future: bool | None = Field(
        None,
        description="Whether only its gains are money, and bear currency risk. By default it is "
        "if the multiplier is above 1.",
    )
    market_value: Amount | None = Field(None, description="As its source states it.")
    value_currency: CurrencyCode | None = Field(
        None, description="Of `market_value`. By default the position's, or else the book's."
    )
    label: Text | None = Field(None, description="A name to show.")
    fx_series_name: AnyName | None = Field(
        None, description="Its currency's price in the book's; with `currency`, either way up."
    )
    proxy_series_name: AnyName | None = Field(None, description="For the days before it begins.")
    unpriced: bool = Field(
        False,
        description="Its series is not stored, so its value is held in its proxy, or left out. A "
        "book's `unpriced` sets this.",
    )
    tags: dict[Tag, Text] = Field(default_factory=dict, max_length=20)

    @property
    def has_series(self) -> bool:
        return self.series_name is not None

    @model_validator(mode="after")
    def _is_one_holding(self) -> Self:
        if self.has_series + self.cash + bool(self.sensitivities) != 1:
            raise InputError(
                "invalid_request", "A position takes a series, sensitivities, or else cash: true."
            )
        if fault := size_fault(self):
            raise InputError("invalid_request", fault)
        if self.proxy_series_name and not (self.has_series or self.unpriced):
            raise InputError("invalid_request", "A proxy is for a position that has a series.")
        return self

    @classmethod
    def of_holding(cls, holding: Holding) -> Self:
        """Under the first of its names. A stored series knows its kind, so that is a tag."""
        fields = {name: vars(holding)[name] for name in (*_AS_THEY_ARE, *NAMES[1:])}
        fields["tags"] = holding.tags | ({"kind": holding.kind} if holding.kind else {})
        first = next(iter(holding.identifiers), None)
        if holding.sensitivities:
            wanted = NamedSensitivity.model_fields
            fields["label"] = holding.label or first
            fields["sensitivities"] = [
                {x: vars(y)[x] for x in wanted} for y in holding.sensitivities
            ]
        else:
            fields |= {"cash": True} if holding.is_cash else {"series_name": first}
        try:
            return cls.parse(fields)
        except InputError as error:
            raise InputError(error.code, f"Line {holding.line}: {error.message}") from None

    def stored(self) -> dict[str, Any]:
        return self.model_dump(include={*NamedPosition.model_fields}, exclude_defaults=True)


def own_names(position: Fields) -> Iterator[str]:
    """Of its series, or of its sensitivities'."""
    yield from filter(None, [position.get("series_name")])
    yield from (each["series_name"] for each in position.get("sensitivities", ()))


def series_names(positions: Iterable[Fields]) -> set[str]:
    """All that they need to be valued, apart from the rates that their currencies find."""
    names = set[str]()
    for each in positions:
        names.update(filter(None, map(each.get, NAMES[1:])))
        names.update(() if each.get("unpriced") else own_names(each))
    return names


def name_of(position: Fields) -> str | None:
    """Sensitivities go by their label, or else by their first series."""
    label = position.get("label") if position.get("sensitivities") else None
    return "cash" if position.get("cash") else label or next(own_names(position), None)


def position_of(fields: Fields, series: Mapping[str, Series], /, **more: Any) -> Position:
    """With the series that it names. `more` are further keywords of `Position`."""
    own, fx, proxy = (series.get(fields.get(each, "")) for each in NAMES)
    given = {name: fields[name] for name in _AS_THEY_ARE if name in fields}
    if fields.get("unpriced"):
        given |= {"unpriced": True} | (
            {} if {"exposure", "quantity"} & {*given} else {"quantity": 1}
        )
    else:
        given["series"] = own
        given["sensitivities"] = [
            Sensitivity(
                series[name := each["series_name"]],
                each["delta"],
                bump=each["bump"],
                gamma=each.get("gamma", 0.0),
                name=name,
            )
            for each in fields.get("sensitivities", ())
        ]
    fx_name = fields.get("fx_series_name")
    return Position(fx=fx, fx_name=fx_name, proxy=proxy, name=name_of(fields), **given | more)
