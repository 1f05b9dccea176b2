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
    """Which model to fit, and within what bounds.

    Attributes:
        bounds: The lower and upper bounds of the search's `coordinates`. Shape (2, 6), or (2, 8)
            with a form. A parameter that is not estimated has both at zero.
        form: None for the model of `likelihood`, or else the variant of `general`.
        from_backcast: Whether the variance before the first day is arch's backcast. If not, it is
            the mean squared shock.
    """

    bounds: Array
    form: Form | None = None
    from_backcast: bool = True

    def workspace(self, count: int) -> Array:
        """An empty workspace with the rows that this model's likelihood needs.

        Args:
            count: The length of the longest window that it will serve.
        """
        return likelihood.workspace(count, general.ROWS if self.form else likelihood.ROWS)

    def skew(self, parameters: Array) -> float | None:
        """The skew of Hansen's law, between -1 and 1. It is None if the model has no skew.

        Args:
            parameters: The fitted vector, in the order of `likelihood` or `general`.
        """
        return float(parameters[SKEW]) if self.form and self.bounds[UPPER, SKEW] else None

    def innovations(self, parameters: Array) -> TailLaw:
        """The fitted law of the residual losses, with mean 0 and variance 1.

        Args:
            parameters: The fitted vector, in the order of `likelihood` or `general`.
        """
        return innovation_law(finite_or_none(parameters[NU]), self.skew(parameters))
