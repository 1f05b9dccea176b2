"""What the engines' filters share: each is a process that can be simulated from scratch."""

from typing import ClassVar

import numpy as np

from quantail.tails import TailLaw
from quantail.tails.innovations import innovation_law
from quantail.volatility.filter import Filter
from quantail.volatility.garch.summary import GarchFit
from quantail.volatility.garch.theory import Theory


class GarchProcess(GarchFit, Filter):
    has_innovations: ClassVar[bool] = True
    steps_over_halts: ClassVar[bool] = True

    def innovations(self) -> TailLaw:
        return innovation_law(self.nu, self.skew)

    def theory(self, rng: np.random.Generator) -> Theory | None:
        """Its long-run behaviour, where that is known."""
        return None
