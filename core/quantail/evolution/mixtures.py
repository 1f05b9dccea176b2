"""Evolving mixtures, of copulas or of plain laws.

The search moves on a grid of parameters, so that each component's density is worked out once. The
winner's parameters are then set free and polished by maximum likelihood.
"""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Generic, get_args

import numpy as np

from quantail.base import Array, Result
from quantail.errors import FitError
from quantail.evolution.spec import EvolutionSpec, HeldOut
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.portfolio.copulas import library
from quantail.portfolio.copulas.bivariate import CRITICAL_CHI_SQUARE, Component, Family, PairCopula
from quantail.portfolio.copulas.comparison import (
    CopulaComparison,
    CopulaFit,
    candidates,
    require_imperfect,
)
from quantail.portfolio.joining import Joined, pseudo_observations
from quantail.series.losses import Losses
from quantail.tails.mixing import ParameterBounds, Part, as_formula, best_mixture
from quantail.tails.mixture import Ingredient, MixtureTail, density
from quantail.volatility.formula.trees import Grammar, Population, Symbol, Tree

LAW, WEIGHT, SIGNED, STRENGTH, THINNESS, LOCATION, LOG_SCALE = range(7)
PARAMETER_PRICE = 1.5  # of log-likelihood: between AIC's 1 and BIC's
CACHED_VALUES = 20_000_000
NEGLIGIBLE_WEIGHT = 1e-3

_MIX = [
    Symbol("mix", LAW, (WEIGHT, LAW, LAW)),
    Symbol("weight", WEIGHT, span=(0.05, 0.95, 0.05)),
    Symbol("thinness", THINNESS, span=(0.1, 0.4, 0.1)),  # one over the degrees of freedom
]


class Mixtures(ABC, Generic[Part]):
    grammar: Grammar

    def __init__(self, spec: EvolutionSpec, training: Array) -> None:
        self.spec, self.training = spec, training
        self.density = lru_cache(CACHED_VALUES // len(training))(self._density)
        self.score = lru_cache(50_000)(self._score)

    @abstractmethod
    def component(self, leaf: Tree, weight: float) -> Part: ...

    def fitness(self, population: Population) -> Array:
        rows = range(len(population.lengths))
        return np.array([self.score(self.grammar.tree(population, row)) for row in rows])

    def polished(self, best: Tree) -> tuple[Part, ...]:
        parts = best_mixture(
            [self.component(*each) for each in _weights(best).items()], self.training
        )
        kept = [part for part in parts if part.weight > NEGLIGIBLE_WEIGHT]
        return parts if len(kept) == len(parts) else best_mixture(kept, self.training)

    def _density(self, leaf: Tree) -> Array:
        return self.component(leaf, 1.0).density(self.training)

    def _score(self, tree: Tree) -> float:
        total = np.full(len(self.training), 1e-300)
        for leaf, weight in _weights(tree).items():
            total += weight * self.density(leaf)
        parameters = sum(not node.children and node.name != "independence" for node in tree.walk())
        return float(np.log(total).sum() - self.spec.size_penalty * PARAMETER_PRICE * parameters)


class CopulaMixtures(Mixtures[Component]):
    """Components are searched by their Kendall's tau, which means the same in every family."""

    grammar = Grammar(
        [
            *_MIX,
            Symbol("tau", SIGNED, span=(-0.88, 0.88, 0.02)),
            Symbol("strength", STRENGTH, span=(0.02, 0.9, 0.02)),
            Symbol("independence"),
            Symbol("gaussian", takes=(SIGNED,)),
            Symbol("frank", takes=(SIGNED,)),
            Symbol("t", takes=(SIGNED, THINNESS)),
            *(
                Symbol(
                    f"{family} {rotation}", takes=(STRENGTH,), weight=0.25 if rotation % 180 else 1
                )
                for family in ("clayton", "gumbel")
                for rotation in (0, 90, 180, 270)
            ),
        ]
    )

    def __init__(self, spec: EvolutionSpec, joined: Joined, split: int) -> None:
        library.load()  # so that its absence is known before the search
        self.joined, self.split = joined, split
        super().__init__(spec, self._ranks(slice(split)))
        require_imperfect([each[:split] for each in joined.losses])

    def component(self, leaf: Tree, weight: float) -> Component:
        (family, _, rotation), values = leaf.name.partition(" "), [c.value for c in leaf.children]
        part = Component.model_validate(
            {"weight": weight, "family": family, "rotation": int(rotation or 0)}
        )
        if family == "t":
            values = [math.sin(math.pi / 2 * values[0]), 1 / values[1]]
        elif values:
            usual = part.model_copy(update={"parameters": (part.bounds[0][1],), "rotation": 0})
            values = [float(usual.copula().tau_to_parameters(values[0])[0, 0])]
        return part.model_copy(update={"parameters": tuple(values)})

    def conclude(self, best: Tree) -> tuple[str, str, HeldOut, CopulaComparison]:
        copula, tested = (
            PairCopula(components=self.polished(best)),
            self._ranks(slice(self.split, None)),
        )
        likelihoods = {"evolved": copula.log_likelihood(tested)}
        for family in get_args(Family)[1:]:
            fits = candidates(self.training, family)
            rival = max(fits, key=lambda each: each.log_likelihood(self.training))
            likelihoods[family] = rival.log_likelihood(tested)
        held_out = HeldOut(
            days=len(tested),
            first_date=self.joined.losses[0][self.split :][:1].last_date,
            log_likelihoods=likelihoods,
            chi_square=copula.chi_square(tested),
            critical_chi_square=CRITICAL_CHI_SQUARE,
        )
        points = self._ranks(slice(None))
        stored = CopulaComparison.of(self.joined, points, [CopulaFit.of("mixture", copula, points)])
        return as_formula(copula.components), _verdict(likelihoods), held_out, stored

    def _ranks(self, days: slice) -> Array:
        return pseudo_observations([each.values[days] for each in self.joined.losses])


class _StandardisedComponent(Result):
    """A component for standardised losses: location, log scale and, for t, one over nu."""

    weight: float
    parameters: tuple[float, ...]

    @property
    def bounds(self) -> ParameterBounds:
        return [(-10.0, 10.0), (-3.0, 3.0), (0.01, 0.5)][: len(self.parameters)]

    @property
    def nu(self) -> float | None:
        return 1 / self.parameters[2] if self.parameters[2:] else None

    def density(self, points: Array) -> Array:
        scale = math.exp(self.parameters[1])
        return density((points - self.parameters[0]) / scale, self.nu) / scale


class LawMixtures(Mixtures[_StandardisedComponent]):
    grammar = Grammar(
        [
            *_MIX,
            Symbol("location", LOCATION, span=(-3, 3, 0.1)),
            Symbol("log_scale", LOG_SCALE, span=(-2, 1.5, 0.1)),
            Symbol("normal", takes=(LOCATION, LOG_SCALE)),
            Symbol("t", takes=(LOCATION, LOG_SCALE, THINNESS)),
        ]
    )

    def __init__(self, spec: EvolutionSpec, losses: Losses, split: int) -> None:
        if (tied := np.unique(losses.values[:split], return_counts=True)[1].max() / split) > 0.2:
            raise FitError(
                "degenerate_fit", f"{tied:.0%} of the losses are equal, which no density can fit."
            )
        self.losses, self.split = losses, split
        self.centre, self.unit = losses.values[:split].mean(), losses.values[:split].std()
        self.standard = np.round((losses.values - self.centre) / self.unit, 9)
        super().__init__(spec, self.standard[:split])

    def component(self, leaf: Tree, weight: float) -> _StandardisedComponent:
        return _StandardisedComponent(
            weight=weight, parameters=tuple(child.value for child in leaf.children)
        )

    def conclude(self, best: Tree) -> tuple[str, str, HeldOut, FittedModel]:
        tested, found = self.standard[self.split :], self.polished(best)

        def likelihood(parts: Sequence[_StandardisedComponent]) -> float:
            total = 1e-300 + np.sum([part.weight * part.density(tested) for part in parts], axis=0)
            return float(np.log(total).sum() - len(tested) * math.log(self.unit))

        likelihoods = {"evolved": likelihood(found)}
        for name, start in (("normal", (0, 0)), ("t", (0, 0, 0.2))):
            alone = [_StandardisedComponent(weight=1, parameters=start)]
            likelihoods[name] = likelihood(best_mixture(alone, self.training))
        components = tuple(
            Ingredient(
                weight=part.weight,
                location=self.centre + self.unit * part.parameters[0],
                scale=self.unit * math.exp(part.parameters[1]),
                nu=part.nu,
            )
            for part in found
        )
        tail = MixtureTail(components=components, trained_until=self.losses[: self.split].last_date)
        first = self.losses[self.split :][:1].last_date
        held_out = HeldOut(days=len(tested), first_date=first, log_likelihoods=likelihoods)
        fitted = FittedModel.of(Model(tail=tail), self.losses)
        return as_formula(components), _verdict(likelihoods), held_out, fitted


def _weights(tree: Tree) -> dict[Tree, float]:
    """Each distinct component, and its weight in the whole."""
    weights: dict[Tree, float] = defaultdict(float)
    pending = [(tree, 1.0)]
    while pending:
        node, weight = pending.pop()
        if node.name == "mix":
            share, first, second = node.children
            pending += [(first, weight * share.value), (second, weight * (1 - share.value))]
        else:
            weights[node] += weight
    return weights


def _verdict(likelihoods: dict[str, float]) -> str:
    rival = max((name for name in likelihoods if name != "evolved"), key=lambda n: likelihoods[n])
    lead = likelihoods["evolved"] - likelihoods[rival]
    return (
        f"On the held-out days the mixture's log-likelihood is {abs(lead):.1f} "
        f"{'above' if lead > 0 else 'below'} that of the best single family, {rival}."
    )
