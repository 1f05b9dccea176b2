"""Validating VaR forecasts that were made by another system.

They get the same tests as a backtest of ours. Before that they are lined up by date, and checked
for the usual mistakes in such data: two different units, reversed signs, and losses over several
days that overlap. The tests assume independent periods, so of overlapping rows only one in each
`horizon` is tested, counted back from the last.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from quantail.backtesting.alignment import align
from quantail.backtesting.attribution import AttributionTest, attribution_caveats, attribution_test
from quantail.backtesting.ranking import Ranking, rank
from quantail.backtesting.regulatory import YEAR, TrafficLight
from quantail.backtesting.validation import Validation, judge
from quantail.base import Array, Level, Spec
from quantail.errors import Caveat, InputError
from quantail.files.forecasts import ForecastOptions, header_caveats, read_forecasts
from quantail.formatting import amount, attributed
from quantail.series.holidays import Calendar
from quantail.series.losses import lag_correlation

# With the main forecast they make twenty. The limit is a judgement that bounds a request's work.
MOST_RIVALS = 19
# With fewer days than this, the checks of unit, sign and overlap stay silent. It is a judgement.
FEWEST_DAYS = 20
# The ratio of VaR to the larger losses, or the reverse, that suggests two units. It is a judgement:
# a poor model is out by a factor of two or three, and per cent against fractions by 100.
OTHER_UNITS = 10.0
# The lag-one correlation that suggests overlap. Losses over h days that are taken daily have (h -
# 1) / h, so at least 0.5, and daily ones about 0. The value between those is a judgement.
OVERLAP_CORRELATION = 0.35
THEORETICAL = "theoretical_losses"


class ValidationQuestion(Spec):
    level: Level
    horizon: int = Field(1, ge=1, le=250, description="The periods that each loss spans.")
    overlapping: bool = Field(
        True, description="There is a row for every period, so one in each `horizon` is tested."
    )
    calendar: Calendar | None = Field(
        None, description="The desk's. Its holidays are no missing days; by default one that fits."
    )


class Rival(Validation):
    name: str


class OutsideValidation(Validation):
    horizon: int = 1
    first_date: date | None = None
    last_date: date | None = None
    days_off: int = Field(0, description="Rows left out as weekends, holidays or days to come.")
    rivals: tuple[Rival, ...] = ()
    ranking: Ranking | None = Field(None, description="Where there are rivals.")
    attribution_test: AttributionTest | None = Field(None, description="With `theoretical_losses`.")
    columns: dict[str, str] | None = Field(None, description="Of a file: each part's header.")

    @property
    def names(self) -> list[str]:
        """The name of each forecast, in the order in which `ranking` numbers them."""
        own = (self.columns or {}).get("value_at_risk", "value_at_risk")
        return [own, *(each.name for each in self.rivals)]

    def _notes(self) -> Iterator[str]:
        if self.attribution_test:
            yield str(self.attribution_test)
        for place, each in enumerate(self.ranking.ranks if self.ranking else (), 1):
            verdict = ", clearly worse" if each.in_confidence_set is False else ""
            score = amount(each.quantile_loss)
            yield f"{place}. {self.names[each.model]}: quantile loss {score}{verdict}"


def validate(
    losses: ArrayLike,
    value_at_risk: ArrayLike,
    level: float,
    expected_shortfall: ArrayLike | None = None,
    *,
    dates: Any = None,
    forecast_dates: Any = None,
    horizon: int = 1,
    overlapping: bool = True,
    rivals: Mapping[str, ArrayLike] | None = None,
    calendar: str | None = None,
    theoretical_losses: ArrayLike | None = None,
) -> OutsideValidation:
    """Test forecasts that were made elsewhere against the losses that followed.

    Whatever has dates, as a pandas Series does, is matched by them; anything else by position.
    A day whose loss or forecast is missing counts as a breach in the traffic light. Dated rows
    for weekends and holidays that are blank, zero or carried forward are left out.

    Args:
        losses: A loss is positive. Without dates, oldest first. None or NaN where one is missing.
        value_at_risk: The forecast for each of those days, likewise.
        level: Of the forecasts, such as 0.99.
        expected_shortfall: It adds the tests of ES.
        dates: Of the losses, in any order.
        forecast_dates: The days that the forecasts are for, if they are not the same.
        horizon: The periods that each loss spans.
        overlapping: There is a row for every period, so one in each `horizon` is tested.
        rivals: Other forecasts of VaR by name, to be tested and ranked beside this one.
        calendar: The desk's holidays, such as XNYS. By default a calendar that fits the rows.
        theoretical_losses: The risk model's own P&L for the days of `losses`, with a loss positive.
            It adds the FRTB's `attribution_test`, for which `losses` are the hypothetical ones.

    Returns:
        Breaches, scores, every test, the traffic light, and with rivals a `ranking`.

    Example:
        >>> import quantail
        >>> quantail.validate([0.0] * 245 + [3.0] * 5, [2.0] * 250, 0.99).traffic_light.zone
        'yellow'
    """
    asked, others = (
        ValidationQuestion.from_arguments(locals()),
        dict({} if rivals is None else rivals),
    )
    if len(others) > MOST_RIVALS:
        raise InputError("too_many_items", f"There may be {MOST_RIVALS} rivals at most.")
    forecasts = {"value_at_risk": value_at_risk} | {f"rival {k}": v for k, v in others.items()}
    given = forecasts | (
        {} if expected_shortfall is None else {"expected_shortfall": expected_shortfall}
    )
    dated = {"losses": (losses, dates)} | {k: (v, forecast_dates) for k, v in given.items()}
    beside = {} if theoretical_losses is None else {THEORETICAL: (theoretical_losses, dates)}
    found = align(dated | beside, beside).without_days_off(asked.calendar)
    attribution, of_attribution = _attributed(found.columns, asked.horizon)
    step = asked.horizon if asked.overlapping else 1
    tested = slice((len(found.columns["losses"]) - 1) % step, None, step)
    columns = {name: column[tested] for name, column in found.columns.items()}
    outcomes, shortfalls = columns["losses"], columns.get("expected_shortfall")
    _require_shortfall_above(columns["value_at_risk"], shortfalls)
    main, *rest = (
        _judged(
            name, outcomes, columns[name], shortfalls if name == "value_at_risk" else None, asked
        )
        for name in forecasts
    )
    ranking = None
    if others:
        ranking = rank(outcomes, dict(enumerate(columns[name] for name in forecasts)), asked.level)
    warnings = [*found.caveats, *_overlap_caveats(outcomes), *main.warnings, *of_attribution]
    for name, each in zip(others, rest, strict=True):
        warnings += attributed(str(name), (c for c in each.warnings if c not in main.warnings))
    return OutsideValidation(
        **{**vars(main), "warnings": (*warnings, *(ranking.warnings if ranking else ()))},
        horizon=asked.horizon,
        first_date=None if found.dates is None else found.dates[tested][0].item(),
        last_date=None if found.dates is None else found.dates[-1].item(),
        days_off=found.days_off,
        rivals=tuple(
            Rival(**vars(each), name=str(n)) for n, each in zip(others, rest, strict=True)
        ),
        ranking=ranking,
        attribution_test=attribution,
    )


def validate_file(
    content: bytes, options: ForecastOptions, asked: ValidationQuestion
) -> OutsideValidation:
    """Read the losses and the forecasts from a file's bytes, and `validate` them."""
    found = read_forecasts(content, options)
    result = validate(
        found.losses,
        found.value_at_risk,
        expected_shortfall=found.expected_shortfall,
        rivals=found.rivals,
        theoretical_losses=found.theoretical_losses,
        **asked.keywords(ValidationQuestion),
    )
    of_file = [each for each in found.warnings if each.code != "rows_skipped"]  # counted as missing
    for header in (found.columns["value_at_risk"], *found.rivals):
        of_file += header_caveats(header, asked.level, asked.horizon)
    of_file += found.attribution_caveats()
    return result.model_copy(
        update={"columns": found.columns, "warnings": (*of_file, *result.warnings)}
    )


def _attributed(
    columns: dict[str, Array], horizon: int
) -> tuple[AttributionTest | None, list[Caveat]]:
    """The P&L attribution test and its warnings, if there are theoretical losses.

    Args:
        columns: By name, on common days. Shape (days,).
        horizon: The days that each loss spans.
    """
    if THEORETICAL not in columns:
        return None, []
    losses, theoretical = columns["losses"], columns[THEORETICAL]
    if (test := attribution_test(losses, theoretical)) is None:
        raise InputError("no_common_dates", f"No day has both a loss and a value of {THEORETICAL}.")
    missing = int(np.isnan(losses + theoretical)[-YEAR:].sum())
    return test, [*attribution_caveats(test, missing, horizon)]


def _judged(
    name: str, losses: Array, quantiles: Array, shortfalls: Array | None, asked: ValidationQuestion
) -> Validation:
    """Test one column of forecasts, and add the warnings about its unit, sign and missing days.

    Args:
        name: What an error calls the forecasts.
        losses: What was lost in each period, or NaN if that is unknown. Shape (periods,).
        quantiles, shortfalls: The VaR and, if given, the ES for each period, in the losses' unit,
            or NaN. Shape (periods,).
        asked: The level and the horizon of the forecasts.
    """
    known = ~(np.isnan(losses) | np.isnan(quantiles))
    if not known.any():
        raise InputError("no_common_dates", f"No day has both a loss and a value of {name}.")
    result = judge(losses, quantiles, shortfalls, asked.level, asked.horizon)
    warnings = (
        *_unit_caveats(losses[known], quantiles[known]),
        *_sign_caveats(losses[known], quantiles[known]),
        *_missing_caveats(result.traffic_light),
        *result.warnings,
    )
    return result.model_copy(update={"warnings": warnings})


def _require_shortfall_above(quantiles: Array, shortfalls: Array | None) -> None:
    """Refuse an ES that is below its VaR by more than rounding, since no law has one.

    Args:
        quantiles, shortfalls: The VaR and, if given, the ES of each day, in one unit. Shape
            (days,).
    """
    if shortfalls is not None and (shortfalls < quantiles - 1e-9 * np.abs(quantiles)).any():
        position = np.argmax(shortfalls < quantiles - 1e-9 * np.abs(quantiles))
        raise InputError(
            "shortfall_below_var",
            f"expected_shortfall is below value_at_risk at position {position}. Send both as "
            "positive losses, at the same level.",
        )


def _unit_caveats(losses: Array, quantiles: Array) -> Iterator[Caveat]:
    """Warn if the 95% quantiles of |VaR| and of |loss| differ by a factor of OTHER_UNITS or more.

    Args:
        losses, quantiles: The loss and the VaR of each day that has both. Shape (days,).
    """
    size, forecast = (float(np.quantile(np.abs(each), 0.95)) for each in (losses, quantiles))
    if (
        len(losses) >= FEWEST_DAYS
        and min(size, forecast) > 0
        and not size / OTHER_UNITS < forecast < size * OTHER_UNITS
    ):
        yield Caveat(
            code="units_look_different",
            message=f"VaR is around {amount(forecast, 3)} and the larger losses are around "
            f"{amount(size, 3)}. If one is in money or per cent and the other is not, no test "
            "here means anything.",
        )


def _sign_caveats(losses: Array, quantiles: Array) -> Iterator[Caveat]:
    """Warn if every VaR is positive and no loss is, as when outflows were sent with a minus sign.

    Args:
        losses, quantiles: The loss and the VaR of each day that has both. Shape (days,).
    """
    if len(losses) >= FEWEST_DAYS and losses.any() and losses.max() <= 0 < quantiles.min():
        yield Caveat(
            code="signs_look_reversed",
            message="No day has a loss, so nothing can be a breach. A loss is positive here, "
            "except in a file's `pnl_column`.",
        )


def _missing_caveats(light: TrafficLight) -> Iterator[Caveat]:
    """Warn if the traffic light has counted missing days as breaches."""
    if light.missing_forecasts or light.missing_losses:
        yield Caveat(
            code="missing_days_counted",
            message=f"Of the traffic light's {light.days} periods, {light.missing_forecasts} lack "
            f"a forecast and {light.missing_losses} a loss. Each counts as a breach there, and the "
            "tests leave it out. If some were holidays, set `calendar` or remove them, as you "
            "should those before the model began.",
        )


def _overlap_caveats(losses: Array) -> Iterator[Caveat]:
    """Warn if each loss is so like the one before that their periods seem to overlap.

    The lag-one correlation must be above OVERLAP_CORRELATION, and above 3.5 / sqrt(n), which is 3.5
    standard errors for n independent losses.

    Args:
        losses: The losses that are tested, oldest first, with NaN where one is missing. Shape (n,).
    """
    known = losses[~np.isnan(losses)]
    least = max(OVERLAP_CORRELATION, 3.5 / len(known) ** 0.5)
    if len(known) >= FEWEST_DAYS and (correlation := lag_correlation(known)) > least:
        yield Caveat(
            code="overlapping_losses",
            message=f"Each loss is much like the one before (correlation {correlation:.2f}), as "
            "when they span several days and overlap. Then even a perfect model fails these "
            "tests: set horizon to the days that each spans.",
        )
