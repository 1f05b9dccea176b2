from itertools import islice

import numpy as np
import pytest
from scipy import stats

from quantail import Series, backtest, estimate, evolve
from quantail.evolution import engine
from quantail.evolution.run import Experiment
from quantail.evolution.spec import EvolutionSpec
from quantail.volatility.formula import arithmetic
from tests.support.data import (
    codes,
    dated,
    garch_returns,
    heavy_tailed,
    refused,
    three_part_mixture,
)

SMALL = {"population": 150, "generations": 8}
COLUMN = dated(garch_returns(2500))


def task(**settings):
    spec = EvolutionSpec(target="value_at_risk", **SMALL, **settings)
    return Experiment.of(spec, [Series(COLUMN, "returns")], None, None), spec


def test_trees_stay_whole_and_bounded_and_simplify_to_the_same_values():
    made, spec = task(size_penalty=0, max_length=21, mutation=0.3)
    grammar = made.problem.grammar
    columns = dict(
        zip([each.name for each in grammar.symbols[11:]], made.problem.table[:, :20], strict=True)
    )
    for state in islice(engine.run(made.problem, spec), 0, None, 7):
        assert np.isfinite(made.problem.fitness(state.population)).all()
        for row, length in enumerate(state.population.lengths):
            tree = grammar.tree(state.population, row)
            assert len(list(tree.walk())) == length <= 21
            simple = arithmetic.simplify(tree)
            assert arithmetic.evaluate(simple, columns, 20) == pytest.approx(
                arithmetic.evaluate(tree, columns, 20)
            )
    best = [each.best_fitness for each in state.generations]
    assert best == sorted(best)


def test_a_resumed_run_equals_an_unbroken_one():
    made, spec = task()
    states = list(engine.run(made.problem, spec))
    *_, resumed = engine.run(made.problem, spec, engine.State.from_bytes(states[3].to_bytes()))
    assert np.array_equal(resumed.history, states[-1].history)


@pytest.mark.parametrize(
    ("target", "settings"),
    [
        ("value_at_risk", {"size_penalty": 0}),
        ("value_at_risk", {"fitness": "thesis_with_waiting_times"}),
        ("expected_shortfall", {"level": 0.95}),
        ("distribution", {}),
    ],
)
def test_held_out_days_do_not_change_the_formula(target, settings):
    changed = COLUMN.copy()
    changed.iloc[1500:] = 3 * heavy_tailed(1000)
    first, second = (
        evolve(Series(x, "returns"), target, **SMALL, **settings).report for x in (COLUMN, changed)
    )
    assert (first.formula, first.history) == (second.formula, second.history)
    assert first.held_out != second.held_out


def test_held_out_days_do_not_change_a_copula():
    pair = three_part_mixture(seed=1)
    changed = [
        Series(np.append(each.values[:1200], heavy_tailed(800, i)), "losses")
        for i, each in enumerate(pair)
    ]
    first, second = (
        evolve(each, "copula", population=50, generations=3).report for each in (pair, changed)
    )
    assert first.formula == second.formula


@pytest.mark.parametrize("fitness", ["quantile_loss", "thesis", "thesis_with_waiting_times"])
def test_a_size_penalty_either_changes_the_search_or_brings_a_warning(fitness):
    usual, penalised = (
        evolve(
            Series(COLUMN[:1200], "returns"),
            "value_at_risk",
            **SMALL,
            fitness=fitness,
            size_penalty=each,
        ).report
        for each in (1, 50)
    )
    is_ignored = fitness != "quantile_loss"
    assert (penalised.history == usual.history) == is_ignored
    assert ("ignored_setting" in codes(penalised)) == is_ignored
    assert "ignored_setting" not in codes(usual)


def test_units_do_not_change_the_formula():
    plain, large = (
        evolve(Series(COLUMN * each, "returns"), "value_at_risk", **SMALL, size_penalty=0.1)
        for each in (1, 1e9)
    )
    assert plain.report.formula == large.report.formula
    figures = [estimate(each.evolved).risk[0].value_at_risk for each in (plain, large)]
    assert figures[1] == pytest.approx(1e9 * figures[0])


def test_an_evolved_model_backtests_as_it_was_judged():
    series = Series(COLUMN, "returns")
    done = evolve(series, "value_at_risk", **SMALL, size_penalty=0.1)
    model = done.evolved.model
    (held_out,) = backtest(series, [model], days=1000, refit_every=100).report.results
    judged = done.report.held_out.evolved.quantile_loss
    assert (held_out.levels[0].quantile_loss, codes(held_out)) == (
        pytest.approx(judged, rel=1e-3),
        set(),
    )
    assert "training_days" in codes(backtest(series, [model], refit_every=500).report.results[0])
    assert refused("evolved_level_only", estimate, done.evolved, levels=[0.95])
    assert refused("series_mismatch", estimate, Series(COLUMN * 100, "returns"), model)


def test_a_formula_finds_a_series_that_foretells_volatility():
    scale = dated(np.random.default_rng(0).choice([1.0, 4.0], 2501))
    series = Series(scale.shift(1)[1:] * heavy_tailed(2500, nu=30), "returns")
    done = evolve(
        series.with_covariates({"omen": Series(scale, "losses")}), "value_at_risk", level=0.95
    )
    assert "[omen]" in done.report.formula
    assert done.report.held_out.quantile_loss_ratio < 0.85


def test_a_two_humped_law_is_recovered():
    rng = np.random.default_rng(0)
    losses = rng.normal(np.where(rng.random(4000) < 0.2, 6, 0))
    done = evolve(Series(losses, "losses"), "distribution", population=300, generations=10)
    risk, hump = estimate(done.evolved).risk[0], stats.norm(6)
    assert risk.value_at_risk == pytest.approx(hump.isf(0.05), abs=0.2)
    assert risk.expected_shortfall == pytest.approx(
        hump.expect(lb=hump.isf(0.05), conditional=True), abs=0.25
    )
    assert "above" in done.report.verdict
    assert refused("series_mismatch", estimate, Series(1e6 * losses, "losses"), done.evolved.model)
