"""Maximum likelihood for a mixture whose components are already chosen.

For points x(i) and component densities f(j), it maximises

    mean over i of log(sum over j of w(j) f(j)(x(i)))

over the weights and each component's parameters. The weights are the softmax of free logits, so
they stay positive and sum to 1. The search is L-BFGS-B with numerical gradients. It is local, and
serves to polish what an evolution has found, for mixtures of laws and of copulas alike.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, Self, TypeVar

import numpy as np
import scipy
from scipy import special

from quantail.base import Array

ParameterBounds = list[tuple[float, float]]


class Weighted(Protocol):
    @property
    def weight(self) -> float:
        """The component's probability, up to a factor that all components share."""


class Mixable(Weighted, Protocol):
    """A component whose weight and parameters can be fitted."""

    @property
    def parameters(self) -> tuple[float, ...]:
        """The values that the search may move."""

    @property
    def bounds(self) -> ParameterBounds:
        """The least and the greatest value of each parameter."""

    def density(self, points: Array) -> Array:
        """The component's own density, without its weight. Shape (n,).

        Args:
            points: The observations, along the first axis. Shape (n,) or (n, dimensions).
        """

    def model_copy(self, *, update: Mapping[str, Any]) -> Self: ...


Part = TypeVar("Part", bound=Mixable)


def best_mixture(start: Sequence[Part], points: Array) -> tuple[Part, ...]:
    """Climb from a mixture towards the nearest maximum of its likelihood.

    The limit of 60 iterations is a judgement that bounds the time. Logits stay within 10 of zero,
    so that no weight vanishes.

    Args:
        start: The components, with their starting weights and parameters.
        points: The observations, as the components' `density` takes them.

    Returns:
        The fitted components, heaviest first, with weights that sum to 1.
    """
    cuts = np.cumsum([len(start), *(len(each.parameters) for each in start)])[:-1]
    bounds = [(-10.0, 10.0)] * len(start) + [bound for each in start for bound in each.bounds]
    densities: dict[tuple[object, ...], Array] = {}  # a difference quotient moves one component

    def parts(vector: Array) -> list[Part]:
        """The components that a vector stands for: all the logits, then each one's parameters."""
        logits, *parameters = np.split(vector, cuts)
        return [
            each.model_copy(update={"weight": weight, "parameters": tuple(own.tolist())})
            for each, weight, own in zip(
                start, special.softmax(logits).tolist(), parameters, strict=True
            )
        ]

    def loss(vector: Array) -> float:
        """Minus the mean log-likelihood."""
        if len(densities) > 10 * len(vector):
            densities.clear()
        total = np.full(len(points), 1e-300)
        for index, each in enumerate(parts(vector)):
            if (key := (index, *each.parameters)) not in densities:
                densities[key] = each.density(points)
            total += each.weight * densities[key]
        return float(-np.log(total).mean())

    first = [
        *np.log([each.weight for each in start]),
        *(p for each in start for p in each.parameters),
    ]
    inside = np.clip(first, *np.transpose(bounds))
    found = scipy.optimize.minimize(
        loss, inside, method="L-BFGS-B", bounds=bounds, options={"maxiter": 60}
    )
    return tuple(sorted(parts(found.x), key=lambda each: -each.weight))


def as_formula(components: Sequence[Weighted]) -> str:
    """The mixture as nested text, where mix(w, A, B) is A with probability w and otherwise B."""
    first, *others = components
    share = first.weight / sum(each.weight for each in components)
    return f"mix({share:.4g}, {first}, {as_formula(others)})" if others else str(first)
