"""Maximum likelihood for a mixture whose components are already chosen."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, Self, TypeVar

import numpy as np
import scipy
from scipy import special

from quantail.base import Array

ParameterBounds = list[tuple[float, float]]


class Weighted(Protocol):
    @property
    def weight(self) -> float: ...


class Mixable(Weighted, Protocol):
    @property
    def parameters(self) -> tuple[float, ...]: ...
    @property
    def bounds(self) -> ParameterBounds: ...
    def density(self, points: Array) -> Array: ...
    def model_copy(self, *, update: Mapping[str, Any]) -> Self: ...


Part = TypeVar("Part", bound=Mixable)


def best_mixture(start: Sequence[Part], points: Array) -> tuple[Part, ...]:
    """The nearest maximum over the weights and the parameters, heaviest component first."""
    cuts = np.cumsum([len(start), *(len(each.parameters) for each in start)])[:-1]
    bounds = [(-10.0, 10.0)] * len(start) + [bound for each in start for bound in each.bounds]
    densities: dict[tuple[object, ...], Array] = {}  # a difference quotient moves one component

    def parts(vector: Array) -> list[Part]:
        logits, *parameters = np.split(vector, cuts)
        return [
            each.model_copy(update={"weight": weight, "parameters": tuple(own.tolist())})
            for each, weight, own in zip(
                start, special.softmax(logits).tolist(), parameters, strict=True
            )
        ]

    def loss(vector: Array) -> float:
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
    """mix(w, A, B) is A with probability w, and otherwise B."""
    first, *others = components
    share = first.weight / sum(each.weight for each in components)
    return f"mix({share:.4g}, {first}, {as_formula(others)})" if others else str(first)
