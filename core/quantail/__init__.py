"""Tail risk from extreme value theory: arrays in, results out.

The names listed here are the library's public interface.
"""

from importlib.metadata import version

from quantail.backtesting.report import backtest
from quantail.backtesting.validation import validate
from quantail.comparison import compare
from quantail.descriptive import describe
from quantail.diagnostics.extremal_index import extremal_index
from quantail.diagnostics.report import diagnose
from quantail.diagnostics.thresholds import explore_thresholds
from quantail.errors import FitError, InputError, QuantailError
from quantail.estimates import estimate
from quantail.evolution.run import evolve
from quantail.fitted import FittedModel, fit, roll_forward
from quantail.models import Model
from quantail.portfolio.copulas import compare_copulas
from quantail.portfolio.risk import Position, estimate_portfolio
from quantail.recurrence import return_levels, return_periods
from quantail.results import Estimate
from quantail.series import Series
from quantail.studies import simulate

__version__ = version("quantail")

__all__ = [
    "Estimate",
    "FitError",
    "FittedModel",
    "InputError",
    "Model",
    "Position",
    "QuantailError",
    "Series",
    "backtest",
    "compare",
    "compare_copulas",
    "describe",
    "diagnose",
    "estimate",
    "estimate_portfolio",
    "evolve",
    "explore_thresholds",
    "extremal_index",
    "fit",
    "return_levels",
    "return_periods",
    "roll_forward",
    "simulate",
    "validate",
]
