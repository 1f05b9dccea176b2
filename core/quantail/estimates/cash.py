"""An estimate by day, as a treasurer reads it: balances in place of losses."""

from dataclasses import dataclass
from datetime import date

from quantail.estimates.outlook import OutlookDay
from quantail.estimates.results import Estimate
from quantail.series import Series


def latest_balance(series: Series, as_of: date | str | None = None) -> float | None:
    """Only a series of balances has one."""
    if series.kind != "balances":
        return None
    return float(series.values[len(series.losses(as_of))])


@dataclass(frozen=True)
class CashView:
    """At the estimate's first level. Its buffer is today's balance, or else 0 is."""

    estimate: Estimate

    @property
    def days(self) -> tuple[OutlookDay, ...]:
        return self.estimate.outlook or ()

    @property
    def level(self) -> float:
        return self.estimate.risk[0].level

    @property
    def opening(self) -> float:
        return self.estimate.buffer.amount if self.estimate.buffer else 0.0

    @property
    def buffer_needed(self) -> float:
        return max(self.estimate.risk[0].tested.value_at_risk, 0.0)

    @property
    def first_short_day(self) -> OutlookDay | None:
        """The first by which cash has run out with a greater chance than the level allows."""
        lasts = self.estimate.risk[0].survival_days
        return None if lasts is None or lasts == len(self.days) else self.days[lasts]
