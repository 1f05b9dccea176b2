"""A fitted model: all that is needed to answer questions without the series or a refit."""

from collections.abc import Iterator
from copy import deepcopy
from datetime import date
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import model_validator

from quantail.base import Days, Result
from quantail.errors import Caveat, InputError, first_of_each
from quantail.formatting import Row, Tabular, losses_until
from quantail.models.fitted_pair import FittedPair, PairFit
from quantail.models.forecast import Forecast
from quantail.models.spec import Model, ModelLike
from quantail.series import Series, require_series
from quantail.series.checks import OF_LARGE_VALUES, data_caveats
from quantail.series.holidays import public_only
from quantail.series.losses import Losses
from quantail.series.schedule import upcoming
from quantail.tails.adaptive import MIN_FOR_T
from quantail.tails.caveats import extrapolation_caveats
from quantail.tails.law import Evidence

# Fewer losses than this bring a warning. A judgement: it is where `auto` gives up the GPD.
SHORT_HISTORY = 50


class FittedModel(Tabular, Result):
    """Save it with `model_dump_json` and load it with `model_validate_json`."""

    format: Literal[1, 2] = 2  # of the stored JSON: 2 adds to 1, and both are read
    model: Model  # with every part spelt out
    losses: Losses  # the window, and then any losses that it was rolled over
    pairs: tuple[FittedPair, ...]  # one for each member of the model
    rolled_over: int = 0  # how many of the latest losses the parameters have not seen
    choice: Caveat | None = None  # why `auto` took a lesser model
    has_bank_days: Literal[True] = True  # a stored model without it knew only public holidays

    @model_validator(mode="before")
    @classmethod
    def _keep_the_stored_calendar(cls, stored: Any) -> Any:
        """A model that was fitted to public holidays keeps them, and so keeps its figures."""
        losses = stored.get("losses") if isinstance(stored, dict) else None
        if not (isinstance(losses, dict) and losses.get("calendar")) or "has_bank_days" in stored:
            return stored
        stored = deepcopy(stored)
        stored["losses"]["calendar"] = public_only(losses["calendar"])
        for pair in stored.get("pairs", ()):
            if rhythm := pair["volatility"].get("rhythm"):
                pair["volatility"]["rhythm"] = [rhythm[0], public_only(rhythm[1]), *rhythm[2:]]
        return stored

    @classmethod
    def of(cls, model: Model, losses: Losses) -> "FittedModel":
        """Spell the model out for these losses, and fit each of its pairs to them."""
        losses.require_variation()
        resolved = model.resolve(losses)
        pairs = tuple(FittedPair.of(pair, losses) for pair in resolved.pairs)
        return cls(model=resolved, losses=losses, pairs=pairs, choice=model.choice_caveat(losses))

    @property
    def is_conditional(self) -> bool:
        return any(pair.is_conditional for pair in self.pairs)

    @property
    def follows_calendar(self) -> bool:
        return any(pair.volatility.follows_calendar for pair in self.pairs)

    def forecast(self, schedule: Days | None = None) -> Forecast:
        """The law of the next period's loss, in the losses' unit.

        Args:
            schedule: The business day before the forecast, and its day. Shape (2,). By default the
                forecast is for the business day after the last loss.
        """
        if schedule is None and self.follows_calendar:
            schedule = upcoming(self.losses)
        return Forecast(tuple(pair.forecast(schedule) for pair in self.pairs))

    def evidence(self) -> Evidence | None:
        """What the first pair's tail was fitted to, beside what it says of those values."""
        pair = self.pairs[0]
        residuals = pair.track.residuals(self.losses).values
        is_unfitted = pair.volatility.has_payments and len(residuals) < MIN_FOR_T
        return None if is_unfitted else pair.tail.evidence(residuals)

    def caveats(self) -> list[Caveat]:
        """The warnings that hold at every level: about the data, the filters and the tails."""
        of_filters = [caveat for pair in self.pairs for caveat in pair.caveats(self.losses)]
        said = {each.code for each in of_filters}  # a filter knows what it has done about it
        found = [each for each in self._data_caveats() if each.code not in said]
        found += [self.choice] if self.choice else []
        found += of_filters
        if len(self.losses) < SHORT_HISTORY:
            message = f"{len(self.losses)} losses say very little about a tail. Add data."
            found.append(Caveat(code="short_history", message=message))
        schedule = upcoming(self.losses) if self.follows_calendar else None
        for pair in self.pairs:
            found += pair.tail.caveats(pair.volatility.forecast(schedule))
        return found

    def _data_caveats(self) -> list[Caveat]:
        """A recurring payment is no error in the data, however large."""
        found, pair = data_caveats(self.losses), self.pairs[0]
        if not (found and pair.volatility.recurring_payments()):
            return found
        of_ordinary_days = data_caveats(pair.track.moving(self.losses))
        return [
            *(each for each in found if each.code not in OF_LARGE_VALUES),
            *(each for each in of_ordinary_days if each.code in OF_LARGE_VALUES),
        ]

    def caveats_at(self, level: float) -> list[Caveat]:
        """The further warnings about the figures at one level.

        Args:
            level: The confidence, such as 0.99.
        """
        found = extrapolation_caveats(1 / (1 - level), len(self.losses))
        return found + [caveat for pair in self.pairs for caveat in pair.tail.caveats_at(level)]

    def bootstrap(self, rng: np.random.Generator, schedule: Days | None) -> Forecast:
        """The forecast as it might have come out from another sample of the same size.

        Every member resamples the same days, so that their errors stay correlated. See
        `FittedPair.bootstrap`.

        Args:
            rng: The source of the resampling.
            schedule: As for `forecast`.
        """
        schedule = upcoming(self.losses) if schedule is None else schedule
        seed = rng.integers(2**63)  # the same days are drawn for every pair
        return Forecast(
            tuple(
                fitted.bootstrap(pair, self.losses, np.random.default_rng(seed), schedule)
                for pair, fitted in zip(self.model.pairs, self.pairs, strict=True)
            )
        )

    def held_short(self) -> "FittedModel":
        """The same model fitted to the gains, which a short position loses."""
        return self if self.losses.is_short else self.refitted(self.losses.held_short())

    def with_holidays(self, holidays: tuple[date, ...]) -> "FittedModel":
        """The same parameters, knowing of these days off."""
        if holidays == self.losses.holidays:
            return self
        pairs = tuple(
            pair.model_copy(update={"volatility": pair.volatility.with_holidays(holidays)})
            for pair in self.pairs
        )
        return self.model_copy(
            update={"pairs": pairs, "losses": self.losses.with_holidays(holidays)}
        )

    def refitted(self, losses: Losses) -> "FittedModel":
        """The same spec fitted to other values for the same days, and rolled over as many."""
        seen = len(losses) - self.rolled_over
        fitted = FittedModel.of(self.model, losses[:seen]).model_copy(
            update={"choice": self.choice}
        )
        return fitted.roll_forward(losses[seen:]) if self.rolled_over else fitted

    def roll_forward(self, later: Losses) -> "FittedModel":
        """The same parameters, with the filter moved on over later losses."""
        losses = self.losses.followed_by(later)
        return FittedModel(
            model=self.model,
            losses=losses,
            pairs=tuple(pair.rolled(losses, len(later)) for pair in self.pairs),
            rolled_over=self.rolled_over + len(later),
            choice=self.choice,
        )

    frame_index: ClassVar[tuple[str, ...]] = ("member", "part", "parameter")

    def _title(self) -> str:
        return (
            f"{self.model.name}, fitted to {losses_until(len(self.losses), self.losses.last_date)}"
        )

    def _rows(self) -> Iterator[Row]:
        for member, summary in enumerate(map(PairFit.of, self.pairs)):
            for part in filter(None, (summary.volatility, summary.tail)):
                errors = getattr(part, "standard_errors", None) or {}
                for name, value in part:
                    if isinstance(value, float | int):
                        place = {"member": member, "part": part.type, "parameter": name}
                        yield {**place, "estimate": value, "standard_error": errors.get(name)}

    def _caveats(self) -> tuple[Caveat, ...]:
        return first_of_each(self.caveats())


def require_fitted(given: object) -> FittedModel:
    if not isinstance(given, FittedModel):
        raise InputError(
            "invalid_model", "This takes a fitted model, as from quantail.fit(series)."
        )
    return given


def fit(
    series: Series,
    model: ModelLike = "auto",
    *,
    as_of: date | str | None = None,
    window: int | None = None,
) -> FittedModel:
    """Fit a model, to be asked many questions or saved.

    Args:
        series: The observations.
        model: A preset's name, a dict as in the HTTP API, or a `Model`.
        as_of: The last date used; by default the last of all. Nothing later has any effect.
        window: How many of the latest losses are used; by default all.

    Returns:
        What `estimate`, `diagnose`, `plot`, `return_levels` and `roll_forward` take.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> fitted = quantail.fit(series, "pot", window=1000)
        >>> fitted.pairs[0].tail.exceedances
        100
    """
    return FittedModel.of(Model.of(model), require_series(series).losses(as_of, window))


def roll_forward(
    fitted: FittedModel, series: Series, *, as_of: date | str | None = None
) -> FittedModel:
    """Move a model on over the losses that follow its last day, without a refit.

    One call over many days gives the same figures, to rounding, as a call for each day. That holds
    through a halt too: on its tenth day an EWMA or GARCH filter goes back to its state before it.

    Args:
        fitted: A model from `fit`.
        series: If dated, it must reach back to the model's last day. Of an undated one, every loss
            is taken as new.
        as_of: The last date used; by default the last of all. Nothing later has any effect.

    Returns:
        A model with the same parameters, and its filter's state brought up to date.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> fitted = quantail.fit(series, "garch-evt", as_of="2018-12-21", window=1000)
        >>> quantail.roll_forward(fitted, series).rolled_over
        5
    """
    last = require_fitted(fitted).losses.last_date
    losses = (
        require_series(series)
        .sound_losses(as_of, 1 if last else None)
        .held_short(fitted.losses.is_short)
    )
    if _reading(losses) != _reading(fitted.losses):
        raise InputError(
            "series_mismatch", "The series must have the kind, change and dates of the model's own."
        )
    if series.dates is not None and losses.dates is not None:
        if np.datetime64(last) not in series.dates:
            raise InputError(
                "series_mismatch", f"The series must include {last}, the model's last day."
            )
        if series.scenarios and _is_repriced(fitted.losses, losses):
            raise InputError(
                "series_mismatch",
                "The series has a new vector, which changes the model's whole past. Fit it again.",
            )
        count = int(
            np.sum((series.dates > np.datetime64(last)) & (series.dates <= losses.dates[-1]))
        )
        losses = series.losses(as_of, count).held_short(losses.is_short) if count else losses[:0]
    if not len(losses):
        raise InputError(
            "no_new_observations", "The series has nothing after the model's last day."
        )
    return fitted.roll_forward(losses)


def _is_repriced(then: Losses, now: Losses) -> bool:
    assert then.dates is not None
    assert now.dates is not None
    _, ours, theirs = np.intersect1d(then.dates, now.dates, return_indices=True)
    return not np.array_equal(then.values[ours], now.values[theirs])


def _reading(losses: Losses) -> tuple[object, ...]:
    """What two series must share for one to continue the other."""
    return losses.change, losses.measure, losses.dates is None
