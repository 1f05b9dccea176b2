"""The filters of order (1, 1), on our own kernels."""

from typing import Literal, Self

import numpy as np

from quantail.base import Array, Days
from quantail.compiled import plain
from quantail.errors import Caveat
from quantail.series.losses import Losses
from quantail.tails.law import Scaling
from quantail.volatility.filter import Track
from quantail.volatility.garch import recursion
from quantail.volatility.garch.general import Form
from quantail.volatility.garch.process import GarchProcess
from quantail.volatility.garch.theory import Theory, theory


class GarchFilter(GarchProcess):
    """sigma'^2 = omega + (alpha + gamma [e < 0]) e^2 + beta sigma^2, where e = return - mu."""

    engine: Literal["garch"] = "garch"
    warnings: tuple[Caveat, ...] = ()

    @property
    def parameters(self) -> Array:
        return np.array([self.mu, self.omega, self.alpha, self.beta, self.gamma])

    def forecast(self, schedule: Days | None) -> Scaling:
        return Scaling(-self.mu, self.next_sigma)

    def run(self, later: Losses) -> tuple[Self, Track]:
        scales = recursion.pass_over(plain(later.values), self.parameters, self.next_sigma**2)
        track = Track(location=np.array([-self.mu]), scale=scales[:-1])
        return self.model_copy(update={"next_sigma": float(scales[-1])}), track

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        losses = plain(residuals)
        recursion.drive(losses, self.parameters, self.next_sigma**2)
        return losses

    def theory(self, rng: np.random.Generator) -> Theory:
        return theory(self, rng)

    def caveats(self) -> list[Caveat]:
        return list(self.warnings)


class GeneralGarchFilter(GarchProcess):
    """With skewed innovations; or with e = return - mu - phi x the return before; or as EGARCH:

    log sigma'^2 = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta log sigma^2, z = e / sigma.
    """

    engine: Literal["general_garch"] = "general_garch"
    phi: float
    next_location: float
    warnings: tuple[Caveat, ...] = ()

    def forecast(self, schedule: Days | None) -> Scaling:
        return Scaling(self.next_location, self.next_sigma)

    def run(self, later: Losses) -> tuple[Self, Track]:
        locations, scales = recursion.pass_any(plain(later.values), *self._state())
        state = {"next_location": float(locations[-1]), "next_sigma": float(scales[-1])}
        return self.model_copy(update=state), Track(location=locations[:-1], scale=scales[:-1])

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        losses = plain(residuals)
        recursion.drive_any(losses, *self._state())
        return losses

    def caveats(self) -> list[Caveat]:
        return list(self.warnings)

    def _state(self) -> tuple[Array, Form, float, float]:
        parameters = [self.mu, self.omega, self.alpha, self.beta, self.gamma, 0, 0, self.phi]
        form = Form(self.type == "egarch", int(self.phi != 0))
        return np.array(parameters), form, self.next_location, self.next_sigma
