"""What an editor shows of each public name is whole and true."""

import doctest
import inspect
import re
import typing

import pytest

import quantail
from quantail.backtesting.outside import ValidationQuestion
from quantail.backtesting.plan import BacktestSpec
from quantail.diagnostics.descriptive import DescriptionQuestion
from quantail.diagnostics.extremal_index import ExtremalIndexQuestion
from quantail.diagnostics.studies import SimulationQuestion
from quantail.diagnostics.thresholds import ThresholdQuestion
from quantail.estimates.questions import Question
from quantail.evolution.spec import EvolutionSpec
from quantail.portfolio.results import PortfolioQuestion

FUNCTIONS = [name for name in quantail.__all__ if inspect.isfunction(getattr(quantail, name))]
CALLED = [*FUNCTIONS, "Series", "Model", "Position"]
REQUESTS = {
    "estimate": Question,
    "compare": Question,
    "describe": DescriptionQuestion,
    "extremal_index": ExtremalIndexQuestion,
    "explore_thresholds": ThresholdQuestion,
    "simulate": SimulationQuestion,
    "backtest": BacktestSpec,
    "estimate_portfolio": PortfolioQuestion,
    "evolve": EvolutionSpec,
    "validate": ValidationQuestion,
}


def arguments(name):
    return inspect.signature(getattr(quantail, name)).parameters


@pytest.mark.parametrize("name", CALLED)
def test_each_argument_is_named_and_documented(name):
    documented = inspect.getdoc(getattr(quantail, name)).partition("\nArgs:\n")[2].split("\n\n")[0]
    assert re.findall(r"(?m)^    (\w+): ", documented) == list(arguments(name))


@pytest.mark.parametrize("name", CALLED)
def test_the_example_runs_as_shown(name):
    text = inspect.getdoc(getattr(quantail, name))
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert any(each.want for each in example.examples)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_result_is_documented_and_its_type_is_exported(name):
    function = getattr(quantail, name)
    assert "\nReturns:\n" in inspect.getdoc(function)
    if name != "plot":  # its figures are plotly's
        result = typing.get_type_hints(function)["return"]
        assert getattr(quantail, result.__name__) is result


@pytest.mark.parametrize("name", REQUESTS)
def test_the_keywords_and_their_defaults_are_those_of_the_http_api(name):
    fields = REQUESTS[name].model_fields
    optional = [key for key in fields if not fields[key].is_required() and key != "models"]
    assert {key: arguments(name)[key].default for key in optional} == {
        key: fields[key].default for key in optional
    }
