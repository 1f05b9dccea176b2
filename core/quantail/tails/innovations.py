"""The tail that fits nothing."""

from typing import Literal

from quantail.base import Spec


class InnovationsTail(Spec):
    """The filter's own law: normal, t or skewed t, with mean 0 and variance 1."""

    type: Literal["innovations"] = "innovations"

    @property
    def cost(self) -> int:
        return 0
