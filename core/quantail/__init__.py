"""Tail risk from extreme value theory: arrays in, results out.

The names listed here are the library's public interface.
"""

from importlib.metadata import version

from quantail.backtesting.report import backtest
from quantail.backtesting.validation import validate
from quantail.diagnostics.descriptive import describe
from quantail.diagnostics.extremal_index import extremal_index
from quantail.diagnostics.report import diagnose
from quantail.diagnostics.studies import simulate
from quantail.diagnostics.thresholds import explore_thresholds
from quantail.errors import FitError, InputError, QuantailError
from quantail.estimates import estimate
from quantail.estimates.comparison import compare
from quantail.estimates.recurrence import return_levels, return_periods
from quantail.estimates.results import Estimate
from quantail.evolution.run import evolve
from quantail.models import Model
from quantail.models.fitted import FittedModel, fit, roll_forward
from quantail.portfolio.copulas.comparison import compare_copulas
from quantail.portfolio.risk import Position, estimate_portfolio
from quantail.series import Series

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
