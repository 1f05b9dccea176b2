"""A model of order (1, 1), as the kernels take it."""

from typing import NamedTuple

from quantail.base import Array, finite_or_none
from quantail.tails import TailLaw
from quantail.tails.innovations import innovation_law
from quantail.tails.newton import UPPER
from quantail.volatility.garch import general, likelihood
from quantail.volatility.garch.general import SKEW, Form
from quantail.volatility.garch.likelihood import NU


class Task(NamedTuple):
    bounds: Array
    form: Form | None = None  # None for GARCH or GJR with no skew and no lag
    from_backcast: bool = True

    def workspace(self, count: int) -> Array:
        return likelihood.workspace(count, general.ROWS if self.form else likelihood.ROWS)

    def skew(self, parameters: Array) -> float | None:
        return float(parameters[SKEW]) if self.form and self.bounds[UPPER, SKEW] else None

    def innovations(self, parameters: Array) -> TailLaw:
        return innovation_law(finite_or_none(parameters[NU]), self.skew(parameters))
