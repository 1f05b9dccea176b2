"""A series of scenarios as a subject: each day's past is the vector that was then in force."""

from datetime import date
from typing import ClassVar

import numpy as np

from quantail.base import Array, Result
from quantail.errors import Caveat
from quantail.estimates.subjects import SeriesSubject, Subject, Window
from quantail.series import Series
from quantail.series.losses import Losses
from quantail.series.vectors import Vectors

REFITTED_DAILY = Caveat(
    code="refitted_daily",
    message="refit_every is not used: the past of a series of scenarios changes with each vector.",
)


class RepricedHistory(Result, Subject):
    """It is stored with a backtest."""

    is_redrawn: ClassVar[bool] = True

    losses: Losses  # of the record
    vectors: Vectors
    warnings: tuple[Caveat, ...] = ()

    @classmethod
    def of(
        cls, series: Series, as_of: date | str | None, is_short: bool, size: int | None
    ) -> "RepricedHistory":
        """Of each vector it keeps no more than a window of that `size` takes."""
        vectors = series.vectors
        if size:
            vectors = vectors.model_copy(update={"held": (*(x.last(size) for x in vectors.held),)})
        return cls(losses=series.record().losses(as_of).held_short(is_short), vectors=vectors)

    def window(self, day: int, size: int | None) -> Window:
        known = self.losses[:day].held_short(False)
        assert known.dates is not None
        if (vector := self.vectors.in_force(known.dates[-1])) is not None:
            vector = vector.followed_by(known.dates, 0 - known.values)
            latest = known.dates.searchsorted(vector.dates, "right")
            others = {name: np.append(np.nan, x)[latest] for name, x in known.covariates.items()}
            seen = {"values": 0 - vector.values, "dates": vector.dates, "covariates": others}
            known = known.model_copy(update=seen)
        return Window(known.last(size).held_short(self.losses.is_short))

    def _outcomes_over(self, days: range, horizon: int) -> Array:
        return SeriesSubject(self.losses).outcomes(days, horizon)

    def caveats(self, size: int | None, horizon: int) -> list[Caveat]:
        return list(self.warnings)
