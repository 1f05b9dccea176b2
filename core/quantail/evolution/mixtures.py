"""Evolving mixtures, of bivariate copulas or of normal and t laws.

A tree is a component, or mix(w, A, B) of two trees, whose density is w A + (1 - w) B. So any tree
is a finite mixture with a density f = sum(w_j f_j). Its fitness is a penalised log-likelihood:

    sum(log f(x_t)) over the training days - size_penalty x 1.5 x the number of its constants.

The constants are the weights and the components' parameters. They lie on grids, so that the same
components recur and each one's density is worked out once. The winner's weights and parameters are
then freed from the grids, and polished by maximum likelihood.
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

# The types of the trees' nodes. TAU is Kendall's tau, and nu a t law's degrees of freedom.
LAW, WEIGHT, TAU, POSITIVE_TAU, INVERSE_NU, LOCATION, LOG_SCALE = range(7)
# The log-likelihood that a parameter must gain. A judgement, between AIC's 1 and BIC's log(n) / 2.
PARAMETER_PENALTY = 1.5
# How many values of the components' densities are kept. It limits that cache to 160 MB.
CACHED_VALUES = 20_000_000
# A polished component with no more weight than this is dropped. A judgement: it accounts for about
# one day in a thousand.
NEGLIGIBLE_WEIGHT = 1e-3

# The grids here and below are judgements. They can be coarse, since the winner is polished.
_MIX = [
    Symbol("mix", LAW, (WEIGHT, LAW, LAW)),
    Symbol("weight", WEIGHT, span=(0.05, 0.95, 0.05)),
    Symbol("inverse_nu", INVERSE_NU, span=(0.1, 0.4, 0.1)),  # nu from 10 down to 2.5
]


class Mixtures(ABC, Generic[Part]):
    """The search problem that mixtures of copulas and of laws share."""

    grammar: Grammar

    def __init__(self, spec: EvolutionSpec, training: Array) -> None:
        """Set up the caches of densities and of fitness.

        Args:
            spec: Its `size_penalty` is read.
            training: The training days: standardised losses of shape (n,), or for a copula ranks
                between 0 and 1 of shape (n, 2).
        """
        self.spec, self.training = spec, training
        self.density = lru_cache(CACHED_VALUES // len(training))(self._density)
        self.score = lru_cache(50_000)(self._score)  # trees recur; the size affects only speed

    @abstractmethod
    def component(self, leaf: Tree, weight: float) -> Part:
        """The component that a subtree stands for.

        Args:
            leaf: A family's node, whose children are its parameters.
            weight: The component's probability in the mixture.
        """

    def fitness(self, population: Population) -> Array:
        """Each tree's penalised log-likelihood. Shape (trees,).

        Args:
            population: Trees of this problem's grammar.
        """
        rows = range(len(population.lengths))
        return np.array([self.score(self.grammar.tree(population, row)) for row in rows])

    def polished(self, best: Tree) -> tuple[Part, ...]:
        """The components at the likelihood's local maximum from a tree, less negligible ones."""
        parts = best_mixture(
            [self.component(*each) for each in _weights(best).items()], self.training
        )
        kept = [part for part in parts if part.weight > NEGLIGIBLE_WEIGHT]
        return parts if len(kept) == len(parts) else best_mixture(kept, self.training)

    def _density(self, leaf: Tree) -> Array:
        """One component's density on each training day. Shape (n,).

        Args:
            leaf: A family's node, whose children are its parameters.
        """
        return self.component(leaf, 1.0).density(self.training)

    def _score(self, tree: Tree) -> float:
        """One tree's penalised log-likelihood. The density has a floor, so that its log is finite.

        Args:
            tree: A mixture, or a single component.
        """
        total = np.full(len(self.training), 1e-300)
        for leaf, weight in _weights(tree).items():
            total += weight * self.density(leaf)
        parameters = sum(not node.children and node.name != "independence" for node in tree.walk())
        return float(np.log(total).sum() - self.spec.size_penalty * PARAMETER_PENALTY * parameters)


class CopulaMixtures(Mixtures[Component]):
    """Mixtures of copulas for two series, whose first `split` days are for training.

    Components are searched by their Kendall's tau, which means the same in every family. Clayton
    and Gumbel take a positive tau, and turn it negative by a rotation of 90 or 270 degrees.
    """

    grammar = Grammar(
        [
            *_MIX,
            Symbol("tau", TAU, span=(-0.88, 0.88, 0.02)),
            Symbol("positive_tau", POSITIVE_TAU, span=(0.02, 0.9, 0.02)),
            Symbol("independence"),
            Symbol("gaussian", takes=(TAU,)),
            Symbol("frank", takes=(TAU,)),
            Symbol("t", takes=(TAU, INVERSE_NU)),
            *(
                Symbol(
                    f"{family} {rotation}",
                    takes=(POSITIVE_TAU,),
                    weight=0.25 if rotation % 180 else 1,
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
        """The copula with the given tau. For the t copula the correlation is sin(pi tau / 2).

        Args:
            leaf: A family's node. Its children are Kendall's tau and, for the t copula, 1 / nu.
            weight: The component's probability in the mixture.
        """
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
        """Polish the winner, and set it against each single family on the held-out days.

        Returns:
            The formula, the verdict, the held-out results, and the copula with its measures of fit
            over all the days.
        """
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
        """The pseudo-observations rank / (n + 1) of some days, ranked among themselves alone.

        Args:
            days: The n days.

        Returns:
            Numbers between 0 and 1. Shape (n, 2).
        """
        return pseudo_observations([each.values[days] for each in self.joined.losses])


class _StandardisedComponent(Result):
    """A normal or t component of the law of the standardised losses.

    Attributes:
        weight: Its probability in the mixture.
        parameters: Its location, the log of its scale, and for a t law 1 / nu. A t law's scale is
            not its standard deviation, which is scale x sqrt(nu / (nu - 2)).
    """

    weight: float
    parameters: tuple[float, ...]

    @property
    def bounds(self) -> ParameterBounds:
        """Those of the polish. The least scale keeps a component from collapsing onto one loss."""
        return [(-10.0, 10.0), (-3.0, 3.0), (0.01, 0.5)][: len(self.parameters)]

    @property
    def nu(self) -> float | None:
        """The degrees of freedom; None for a normal law."""
        return 1 / self.parameters[2] if self.parameters[2:] else None

    def density(self, points: Array) -> Array:
        """The component's own density, without its weight.

        Args:
            points: Standardised losses. Shape (n,).
        """
        scale = math.exp(self.parameters[1])
        return density((points - self.parameters[0]) / scale, self.nu) / scale


class LawMixtures(Mixtures[_StandardisedComponent]):
    """Mixtures of normal and t laws for one series, whose first `split` days are for training.

    The losses are standardised by the training days' mean (`centre`) and standard deviation
    (`unit`). They are rounded, so that the search takes the same path in any unit.
    """

    grammar = Grammar(
        [
            *_MIX,
            Symbol("location", LOCATION, span=(-3, 3, 0.1)),
            Symbol("log_scale", LOG_SCALE, span=(-2, 1.5, 0.1)),
            Symbol("normal", takes=(LOCATION, LOG_SCALE)),
            Symbol("t", takes=(LOCATION, LOG_SCALE, INVERSE_NU)),
        ]
    )

    def __init__(self, spec: EvolutionSpec, losses: Losses, split: int) -> None:
        # A component could gain likelihood without end on tied values. The limit is a judgement.
        if (tied := np.unique(losses.values[:split], return_counts=True)[1].max() / split) > 0.2:
            raise FitError(
                "degenerate_fit", f"{tied:.0%} of the losses are equal, which no density can fit."
            )
        self.losses, self.split = losses, split
        self.centre, self.unit = losses.values[:split].mean(), losses.values[:split].std()
        self.standard = np.round((losses.values - self.centre) / self.unit, 9)
        super().__init__(spec, self.standard[:split])

    def component(self, leaf: Tree, weight: float) -> _StandardisedComponent:
        """The normal or t law of the standardised losses with the given parameters.

        Args:
            leaf: A family's node. Its children are the location, the log scale and, for t, 1 / nu.
            weight: The component's probability in the mixture.
        """
        return _StandardisedComponent(
            weight=weight, parameters=tuple(child.value for child in leaf.children)
        )

    def conclude(self, best: Tree) -> tuple[str, str, HeldOut, FittedModel]:
        """Polish the winner, and set it against one normal and one t law on the held-out days.

        Returns:
            The formula, the verdict, the held-out results and the model. The model and the
            log-likelihoods are for the losses in their own unit.
        """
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
    """Each distinct component's weight in the whole mixture. The weights sum to 1.

    Args:
        tree: A mixture, or a single component.
    """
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
    """A sentence that compares the mixture with the best single family.

    Args:
        likelihoods: The held-out log-likelihoods of `evolved` and of each family.
    """
    rival = max((name for name in likelihoods if name != "evolved"), key=lambda n: likelihoods[n])
    lead = likelihoods["evolved"] - likelihoods[rival]
    return (
        f"On the held-out days the mixture's log-likelihood is {abs(lead):.1f} "
        f"{'above' if lead > 0 else 'below'} that of the best single family, {rival}."
    )
