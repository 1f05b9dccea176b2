"""An estimate with a day-by-day outlook, in a treasurer's terms: balances in place of losses."""

from dataclasses import dataclass
from datetime import date

from quantail.estimates.outlook import OutlookDay
from quantail.estimates.results import Estimate
from quantail.series import Series


def latest_balance(series: Series, as_of: date | str | None = None) -> float | None:
    """The last balance of a series of balances, in its own unit. None for any other kind.

    Args:
        series: The observations.
        as_of: The last date that is looked at; by default the last of all.
    """
    if series.kind != "balances":
        return None
    return float(series.values[len(series.losses(as_of))])


@dataclass(frozen=True)
class CashView:
    """The cash figures of an estimate, at the first of its confidence levels."""

    estimate: Estimate

    @property
    def days(self) -> tuple[OutlookDay, ...]:
        return self.estimate.outlook or ()

    @property
    def level(self) -> float:
        """The confidence of these figures, such as 0.95."""
        return self.estimate.risk[0].level

    @property
    def opening(self) -> float:
        """Today's balance, in the series' unit: the estimate's buffer, or 0 if it has none."""
        return self.estimate.buffer.amount if self.estimate.buffer else 0.0

    @property
    def buffer_needed(self) -> float:
        """The cash that lasts the horizon with that confidence: the peak outflow's LaR, or 0."""
        return max(self.estimate.risk[0].tested.value_at_risk, 0.0)

    @property
    def first_short_day(self) -> OutlookDay | None:
        """The first day by which the chance that cash has run out is above 1 - level, if any is."""
        lasts = self.estimate.risk[0].survival_days
        return None if lasts is None or lasts == len(self.days) else self.days[lasts]
