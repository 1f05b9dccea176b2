"""Evolving formulas for VaR and for ES."""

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

WARM_UP = 100  # days that the features need before they mean anything
FEWEST_DAYS, FEWEST_BREACHES = 500, 5
WAITING_BINS = 5
QUANTILE_LOSS, SQUARED_ERROR, MEAN_SIZE, BREACHES, WAITING = range(5)  # the rows of `scores`
# A node must buy this much, over the root of the number of breaches, of garch-evt's own loss.
NODE_PRICE = 0.06


class RiskFormulas:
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
        self.outcomes, self.node_price = known.losses[rows], NODE_PRICE / math.sqrt(expected)
        yardstick = "garch_evt_var" if spec.target == "value_at_risk" else "garch_evt_es"
        self.yardstick = self._scores(self.grammar.population(Tree(yardstick)))[:, 0]

    def fitness(self, population: Population) -> Array:
        spec, scores = self.spec, self._scores(population)
        quantile_loss, squared_error, mean_size, breaches, waiting = scores
        price = spec.size_penalty * self.node_price * population.lengths
        if spec.target == "expected_shortfall":
            return np.asarray(-squared_error / self.yardstick[SQUARED_ERROR] - 5 * price)
        if spec.fitness == "quantile_loss":
            return np.asarray(-quantile_loss / self.yardstick[QUANTILE_LOSS] - price)
        surprise = np.log1p((len(self.outcomes) * (1 - spec.level) - breaches) ** 2)
        return np.asarray(-np.log1p(mean_size) - spec.gamma * (surprise + np.log1p(waiting)))

    def conclude(self, best: Tree) -> tuple[str, str, HeldOut, FittedModel]:
        """The formula, the verdict, the held-out results and the model."""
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
        scores, chance = np.zeros((5, len(population.lengths))), 1 - self.spec.level
        waits = self.spec.fitness == "thesis_with_waiting_times"
        _score(population, self.table, self.outcomes, chance, waits, scores)
        return scores

    def _garch_evt(self) -> Array:
        model, days = Model(preset="garch-evt"), len(self.losses) - self.split
        window = min(LONG_WINDOW, self.split)
        spec = BacktestSpec(models=(model,), levels=(self.spec.level,), window=window, days=days)
        plan = Plan.of(spec, self.losses)
        forecasts = np.concatenate([b for part in plan.parts for b in forecast_part(plan, part)], 1)
        if fill_failures(plan, model, forecasts).all():
            raise FitError("degenerate_fit", "garch-evt fits none of the held-out days.")
        return np.asarray(forecasts[:, :, 0])

    def _with_shortfall_errors(
        self, held_out: HeldOut, every_quantile: Array, shortfalls: Array, rival: Array
    ) -> HeldOut:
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
    """Fill in `scores`, a column for each tree. `waits` asks for the waiting-time chi-square."""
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
