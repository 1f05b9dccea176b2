"""Every test and score of one model's forecasts at one level, gathered in a `Validation`.

The mathematics is in `coverage` (tests of VaR), `shortfall` (tests of ES), `ranking` (scores) and
`regulatory` (the traffic light).
"""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pydantic import Field

from quantail.backtesting import shortfall
from quantail.backtesting.coverage import CoverageTests, coverage_tests
from quantail.backtesting.ranking import fz0_losses, quantile_losses
from quantail.backtesting.regulatory import TrafficLight, traffic_light
from quantail.base import LARGEST_VALUE, Array, Result, finite_or_none
from quantail.diagnostics.dependence import Test
from quantail.errors import Caveat
from quantail.formatting import Row, Tabular, percent

# With fewer expected breaches than this, a warning says that the tests have little power. It is a
# judgement, which lets Basel's 250 days at 99%, with 2.5, pass without one.
FEW_EXPECTED_BREACHES = 2


class Tests(CoverageTests):
    """The ES tests are one-sided, and null without ES forecasts or with too few breaches."""

    mcneil_frey: Test | None
    acerbi_szekely: Test | None


class Validation(Tabular, Result):
    level: float
    days: int = Field(description="Days or periods that have a forecast and a loss.")
    missing_forecasts: int
    missing_losses: int = 0
    breaches: int
    expected_breaches: float
    mean_value_at_risk: float
    quantile_loss: float
    fz0_loss: float | None = Field(description="Null unless every ES is finite and above zero.")
    tests: Tests
    linear_shortfall: shortfall.LinearShortfall | None
    traffic_light: TrafficLight
    warnings: tuple[Caveat, ...]

    frame_index: ClassVar[tuple[str, ...]] = ("test",)

    def _title(self) -> str:
        return (
            f"{percent(self.level)} forecasts: {self.breaches:,} breaches in {self.days:,} days, "
            f"{self.expected_breaches:,.1f} expected, traffic light {self.traffic_light.zone}"
        )

    def _rows(self) -> Iterator[Row]:
        for name, test in self.tests:
            if test is not None:
                yield {"test": name, "statistic": test.statistic, "p_value": test.best_p_value}


def judge(
    losses: Array, quantiles: Array, shortfalls: Array | None, level: float, horizon: int = 1
) -> Validation:
    """Test and score a run of forecasts against the losses that followed.

    A day without a loss or a VaR is a breach in the traffic light, and is left out of all else.

    Args:
        losses: What was lost on each day, oldest first, or NaN. Shape (days,).
        quantiles: The VaR for each day, in the losses' unit, or NaN. Shape (days,).
        shortfalls: The ES for each day, likewise. ES is not tested if this is None, or if it is
            missing or infinite on a day that is tested.
        level: The confidence of the forecasts, such as 0.99.
        horizon: The days that each loss spans. The periods must not overlap.
    """
    light = traffic_light(losses, quantiles, level, horizon)
    missing = {"missing_forecasts": np.isnan(quantiles), "missing_losses": np.isnan(losses)}
    known, asked_for_shortfall = ~np.any([*missing.values()], axis=0), shortfalls is not None
    losses, quantiles = losses[known], quantiles[known]
    breached, fz0, residual_test, sum_test = losses > quantiles, None, None, None
    shortfalls = None if shortfalls is None else shortfalls[known]
    if shortfalls is not None and not (np.abs(shortfalls) < 1e100).all():
        shortfalls = None
    if shortfalls is not None:
        shortfalls = np.where(np.abs(shortfalls) < 1 / LARGEST_VALUE, 0, shortfalls)
        residual_test = shortfall.mcneil_frey(losses[breached], shortfalls[breached])
        sum_test = shortfall.acerbi_szekely(losses, quantiles, shortfalls, level)
        if (shortfalls > 0).all():
            fz0 = finite_or_none(fz0_losses(losses, quantiles, shortfalls, level).mean())
    return Validation(
        level=level,
        days=len(losses),
        **{name: int(each.sum()) for name, each in missing.items()},
        breaches=int(breached.sum()),
        expected_breaches=len(losses) * (1 - level),
        mean_value_at_risk=quantiles.mean(),
        quantile_loss=quantile_losses(losses, quantiles, level).mean(),
        fz0_loss=fz0,
        tests=Tests(
            **vars(coverage_tests(breached, quantiles, level)),
            mcneil_frey=residual_test,
            acerbi_szekely=sum_test,
        ),
        linear_shortfall=shortfall.linear_shortfall(
            losses[breached],
            quantiles[breached],
            None if shortfalls is None else shortfalls[breached],
        ),
        traffic_light=light,
        warnings=tuple(_caveats(breached, quantiles, level, asked_for_shortfall and fz0 is None)),
    )


def _caveats(
    breached: np.ndarray, quantiles: Array, level: float, no_score: bool
) -> Iterator[Caveat]:
    """Warn of too few days, of reversed signs, and of an ES that could not be scored.

    Args:
        breached: True on each day whose loss was above its VaR. Shape (days,).
        quantiles: The VaR that was forecast for each day, in the losses' unit. Shape (days,).
        level: The confidence of the forecasts, such as 0.99.
        no_score: Whether ES was given but has no FZ0 loss.
    """
    if len(breached) * (1 - level) < FEW_EXPECTED_BREACHES:
        yield Caveat(
            code="few_expected_breaches",
            message=f"Only {len(breached) * (1 - level):.2g} breaches are expected in these days, "
            "so passing the tests proves little.",
        )
    if breached.mean() > 0.5 and quantiles.mean() < 0:
        yield Caveat(
            code="signs_look_reversed",
            message="VaR is negative and breached on most days. Losses and VaR are positive here.",
        )
    if no_score:
        yield Caveat(
            code="no_shortfall_score",
            message="On some days ES is missing, infinite or not above zero, so the scores and "
            "tests that divide by it are null.",
        )
