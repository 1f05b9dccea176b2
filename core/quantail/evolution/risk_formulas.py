"""Evolving formulas for VaR and for ES.

A formula F_t reads the features of `volatility.formula.features`, and is scored against the
standardised losses L_t of the T training days that follow a warm-up. At the level p it should have
B = (1 - p) T breaches, which are days with L_t > F_t. Its fitness is one of these:

    quantile_loss:       -Q / Q_0 - penalty,   Q = mean((p - [L_t <= F_t]) (L_t - F_t))
    expected_shortfall:  -S / S_0 - 5 penalty, S = mean((L_t - F_t)^2) over the benchmark's breaches
    thesis:              -log(1 + mean |F_t|) - gamma log(1 + (B - breaches)^2)

Q_0 and S_0 are the scores of the benchmark, GARCH-t with a GPD, frozen on the training days. The
quantile loss Q is least in expectation for the true VaR, which is why it is the default. The
penalty is size_penalty x 0.06 x nodes / sqrt(B), since with fewer breaches a formula gains more by
chance.

`thesis` is equation 2.8 of Dewes (2009), with |F_t| for F_t, and has no penalty for size.
`thesis_with_waiting_times` also takes off gamma log(1 + chi-square), for the chi-square of the
waiting times between breaches; see `_score`.
"""

import math

import numpy as np

from quantail.backtesting.forecasts import fill_failures, forecast_part
from quantail.backtesting.plan import BacktestSpec, Plan
from quantail.backtesting.ranking import compare_quantiles, quantile_losses
from quantail.backtesting.shortfall import linear_shortfall
from quantail.backtesting.validation import judge
from quantail.base import Array
from quantail.compiled import plain, summing_kernel
from quantail.errors import FitError, InputError
from quantail.estimates.subjects import SeriesSubject
from quantail.evolution.breeding import Trees
from quantail.evolution.spec import TRAINING_SHARE, EvolutionSpec, HeldOut
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.series.losses import Losses
from quantail.tails.law import ES, VAR
from quantail.tails.one_level import OneLevelTail
from quantail.volatility.formula import arithmetic
from quantail.volatility.formula.arithmetic import interpret
from quantail.volatility.formula.features import LONG_WINDOW, Calibration, Features
from quantail.volatility.formula.filter import FormulaVolatility
from quantail.volatility.formula.trees import Population, Tree

# The first days, which are not scored. A judgement: by then the rolling features have some history,
# and an average with the decay 0.94 has forgotten its start.
WARM_UP = 100
# The fewest losses in all, and the fewest breaches in training. Both are judgements. The first
# leaves 300 days to fit the features' GARCH models; the second is a bare minimum for a score.
FEWEST_DAYS, FEWEST_BREACHES = 500, 5
# The equally likely bins of the waiting times' chi-square. A judgement: few, as breaches are few.
WAITING_BINS = 5
QUANTILE_LOSS, SQUARED_ERROR, MEAN_SIZE, BREACHES, WAITING = range(5)  # the rows of `scores`
# Each node must lower the loss by this share of the benchmark's, over the root of the expected
# number of breaches: 1.1% at 30 breaches. A judgement. With it the winner on the accuracy panel is
# mostly a single feature (docs/benchmarks.md); a smaller one lets formulas grow and overfit.
NODE_PENALTY = 0.06


class RiskFormulas:
    """The search problem for a formula, on a series whose first `split` days are for training.

    Attributes:
        table: The features on the days that are scored. Shape (features, days). For ES, those are
            only the days that breach the benchmark's VaR.
        outcomes: The standardised losses of those days. Shape (days,).
        node_penalty: The fitness that each node costs, before `size_penalty`.
        benchmark: The `_scores` of the frozen GARCH-t with a GPD. Shape (5,).
    """

    def __init__(self, spec: EvolutionSpec, losses: Losses, split: int) -> None:
        expected = (split - WARM_UP) * (1 - spec.level)
        if len(losses) < FEWEST_DAYS or expected < FEWEST_BREACHES:
            needed = max(
                FEWEST_DAYS, (FEWEST_BREACHES / (1 - spec.level) + WARM_UP) / TRAINING_SHARE
            )
            raise InputError(
                "too_few_observations",
                f"A formula at {spec.level:.10g} needs {needed:,.0f} losses, not {len(losses):,}.",
            )
        self.spec, self.losses, self.split = spec, losses, split
        self.calibration = Calibration.of(losses[:split], spec.level)
        known = Features(self.calibration, losses[:split])
        rows = np.arange(WARM_UP, split)
        if spec.target == "expected_shortfall":
            rows = rows[known.losses[rows] > known["garch_evt_var"][rows]]
            if len(rows) < FEWEST_BREACHES:
                raise FitError("too_few_breaches", "Too few training days breach. Lower the level.")
        self.grammar = arithmetic.grammar_for(list(known.recipes))
        self.table = plain([known[name][rows] for name in known.recipes])
        self.outcomes, self.node_penalty = known.losses[rows], NODE_PENALTY / math.sqrt(expected)
        benchmark = "garch_evt_var" if spec.target == "value_at_risk" else "garch_evt_es"
        self.benchmark = self._scores(self.grammar.population(Tree(benchmark)))[:, 0]

    def fitness(self, population: Population) -> Array:
        """Each formula's fitness, as the module's opening defines it. Shape (trees,).

        Args:
            population: Formulas of this problem's grammar.
        """
        spec, scores = self.spec, self._scores(population)
        quantile_loss, squared_error, mean_size, breaches, waiting = scores
        penalty = spec.size_penalty * self.node_penalty * population.lengths
        if spec.target == "expected_shortfall":
            # The factor of 5 is a judgement: a squared error on a few days is easily overfitted.
            return np.asarray(-squared_error / self.benchmark[SQUARED_ERROR] - 5 * penalty)
        if spec.fitness == "quantile_loss":
            return np.asarray(-quantile_loss / self.benchmark[QUANTILE_LOSS] - penalty)
        miscount = np.log1p((len(self.outcomes) * (1 - spec.level) - breaches) ** 2)
        return np.asarray(-np.log1p(mean_size) - spec.gamma * (miscount + np.log1p(waiting)))

    def conclude(self, best: Tree) -> tuple[str, str, HeldOut, FittedModel]:
        """Simplify the winner, and backtest it on the held-out days beside a refitted garch-evt.

        Returns:
            The formula, the verdict, the held-out results and the model.
        """
        spec, tree, tested = self.spec, arithmetic.simplify(best), self.losses[self.split :]
        volatility = FormulaVolatility.parse(
            {
                "target": spec.target,
                "tokens": arithmetic.to_tokens(tree),
                "calibration": self.calibration,
                "trained_until": self.losses[: self.split].last_date,
            }
        )
        model = Model(volatility=volatility, tail=OneLevelTail(level=spec.level))
        every_quantile, gaps = volatility.figures(self.losses)
        quantiles, rival = every_quantile[self.split : -1], self._garch_evt()
        shortfalls = quantiles + gaps[self.split : -1]
        known = ~np.isnan(rival[VAR])
        outcomes, both = tested.values[known], (quantiles[known], rival[VAR][known])
        own_loss, rival_loss = (quantile_losses(outcomes, each, spec.level) for each in both)
        held_out = HeldOut(
            days=len(tested),
            first_date=tested[:1].last_date,
            evolved=judge(tested.values, quantiles, shortfalls, spec.level),
            garch_evt=judge(tested.values, rival[VAR], rival[ES], spec.level),
            quantile_loss_ratio=own_loss.mean() / rival_loss.mean(),
            diebold_mariano=compare_quantiles(outcomes, *both, spec.level),
        )
        if spec.target == "expected_shortfall":
            held_out = self._with_shortfall_errors(held_out, every_quantile, shortfalls, rival[ES])
        text = arithmetic.as_text(tree)
        return text, _verdict(held_out), held_out, FittedModel.of(model, self.losses)

    def _scores(self, population: Population) -> Array:
        """The five rows of `_score` for each formula, on the training days. Shape (5, trees).

        Args:
            population: Formulas of this problem's grammar.
        """
        scores, chance = np.zeros((5, len(population.lengths))), 1 - self.spec.level
        waits = self.spec.fitness == "thesis_with_waiting_times"
        _score(population, self.table, self.outcomes, chance, waits, scores)
        return scores

    def _garch_evt(self) -> Array:
        """VaR and ES of garch-evt on each held-out day, refitted daily on up to 1,000 days.

        Returns:
            In the losses' unit. Shape (2, held-out days). They are NaN until a fit succeeds.
        """
        model, days = Model(preset="garch-evt"), len(self.losses) - self.split
        window = min(LONG_WINDOW, self.split)
        spec = BacktestSpec(models=(model,), levels=(self.spec.level,), window=window, days=days)
        plan = Plan.of(spec, SeriesSubject(self.losses))
        forecasts = np.concatenate([b for part in plan.parts for b in forecast_part(plan, part)], 1)
        if fill_failures(plan, model, forecasts).all():
            raise FitError("degenerate_fit", "garch-evt fits none of the held-out days.")
        return np.asarray(forecasts[:, :, 0])

    def _with_shortfall_errors(
        self, held_out: HeldOut, every_quantile: Array, shortfalls: Array, rival: Array
    ) -> HeldOut:
        """Add each ES model's mean squared error on the held-out days that breach VaR.

        The models are the formula, garch-evt, and the line ES = a VaR + b, which is fitted by least
        squares to the training days' breaches.

        Args:
            held_out: The results so far.
            every_quantile: The evolved model's VaR on all n days and the day after, in the losses'
                unit. Shape (n + 1,).
            shortfalls, rival: The ES of the formula and of garch-evt, in the losses' unit. Shape
                (held-out days,).
        """
        losses, quantiles = self.losses.values, every_quantile[:-1]
        breaches = np.flatnonzero(losses > quantiles)
        trained, tested = breaches[breaches < self.split], breaches[breaches >= self.split]
        line = linear_shortfall(losses[trained], quantiles[trained], None)
        forecasts = {
            "evolved": shortfalls[tested - self.split],
            "garch_evt": rival[tested - self.split],
        }
        if line is not None:
            forecasts["linear"] = line.slope * quantiles[tested] + line.intercept
        errors = {
            name: float(np.mean((losses[tested] - each) ** 2))
            for name, each in forecasts.items()
            if tested.size and np.isfinite(each).all()
        }
        return held_out.model_copy(update={"mean_squared_errors": errors, "linear_shortfall": line})


def _verdict(held_out: HeldOut) -> str:
    """A sentence on the held-out results. The Diebold-Mariano and Kupiec tests are at 5%."""
    assert held_out.evolved
    if (errors := held_out.mean_squared_errors) is not None:
        if not errors:
            return "No held-out day breached VaR, so the formula is untested."
        best = min(errors, key=lambda name: errors[name])
        return (
            f"On {held_out.evolved.breaches} held-out breach days the {best.replace('_', '-')} "
            "model has the least squared error. So few days are weak evidence."
        )
    ratio, test = held_out.quantile_loss_ratio or 1, held_out.diebold_mariano
    is_clear = test is not None and test.p_value < 0.05
    finding = ("better" if ratio < 1 else "worse") if is_clear else "not clearly different"
    passes = held_out.evolved.tests.kupiec.p_value >= 0.05
    return (
        f"On the held-out days the formula has {ratio:.3f} of garch-evt's quantile loss, which is "
        f"{finding}, and it {'passes' if passes else 'fails'} Kupiec's test."
    )


@summing_kernel
def _score(
    trees: Trees, table: Array, losses: Array, chance: float, waits: bool, scores: Array
) -> None:
    """Evaluate each formula on the scored days, and measure it against the losses.

    The waiting time W between independent breaches is geometric, so (1 - chance)^(W - 0.5) is
    nearly uniform. The chi-square compares its counts in equal bins with their expected counts.

    Args:
        trees: A `Population` of formulas.
        table: The standardised features. Shape (features, days).
        losses: Standardised. Shape (days,).
        chance: The probability of a breach, which is 1 - level.
        waits: Whether to work out the chi-square. If not, it stays 0.
        scores: Zeros on entry. Filled with the mean quantile loss, the mean squared error, the mean
            |forecast|, the number of breaches and the chi-square. Shape (5, trees).
    """
    codes, constants, lengths = trees
    stack, days = np.empty((codes.shape[1], len(losses))), len(losses)
    for row, length in enumerate(lengths):
        forecasts = interpret(codes[row, :length], constants[row], table, stack)
        loss = squares = size = breaches = 0.0
        for t in range(days):
            miss = losses[t] - forecasts[t]
            loss += (miss + abs(miss)) / 2 - chance * miss
            squares += miss * miss
            size += abs(forecasts[t])
            breaches += miss > 0
        scores[QUANTILE_LOSS, row], scores[SQUARED_ERROR, row] = loss / days, squares / days
        scores[MEAN_SIZE, row], scores[BREACHES, row] = size / days, breaches
        if waits and breaches:
            counts, last = np.zeros(WAITING_BINS), -1
            for t in range(days):
                if losses[t] > forecasts[t]:
                    longer = (1 - chance) ** (t - last - 0.5)
                    counts[int(WAITING_BINS * longer)] += 1
                    last = t
            for count in counts:
                scores[WAITING, row] += (
                    (count - breaches / WAITING_BINS) ** 2 * WAITING_BINS / breaches
                )
