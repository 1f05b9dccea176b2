"""Tail risk from extreme value theory: arrays in, results out.

The names listed here are the library's public interface.
"""

from importlib.metadata import version

from quantail.backtesting.outside import OutsideValidation, validate
from quantail.backtesting.regulatory import TrafficLight
from quantail.backtesting.report import backtest
from quantail.backtesting.results import Backtest, BacktestReport
from quantail.backtesting.validation import Validation
from quantail.diagnostics.descriptive import Description, describe
from quantail.diagnostics.extremal_index import ExtremalIndexTable, extremal_index
from quantail.diagnostics.report import Diagnostics, diagnose
from quantail.diagnostics.studies import Process, Simulation, simulate
from quantail.diagnostics.thresholds import ThresholdTable, explore_thresholds
from quantail.errors import Caveat, FitError, InputError, QuantailError
from quantail.estimates.answering import estimate
from quantail.estimates.comparison import Comparison, compare
from quantail.estimates.intervals import Interval, IntervalSpec
from quantail.estimates.known_flows import KnownFlow
from quantail.estimates.recurrence import ReturnLevels, ReturnPeriods, return_levels, return_periods
from quantail.estimates.results import Estimate, Risk
from quantail.evolution.run import Evolution, evolve
from quantail.evolution.spec import EvolutionReport
from quantail.files.reader import read
from quantail.models import Model, ModelLike, Preset
from quantail.models.fitted import FittedModel, fit, roll_forward
from quantail.plotting.notebook import plot
from quantail.portfolio.book import Book
from quantail.portfolio.books.stresses import StressTest
from quantail.portfolio.copulas.comparison import CopulaComparison, compare_copulas
from quantail.portfolio.positions import Position
from quantail.portfolio.results import PortfolioEstimate
from quantail.portfolio.risk import estimate_portfolio
from quantail.series import Kind, Series

__version__ = version("quantail")
__all__ = [
    "Backtest",
    "BacktestReport",
    "Book",
    "Caveat",
    "Comparison",
    "CopulaComparison",
    "Description",
    "Diagnostics",
    "Estimate",
    "Evolution",
    "EvolutionReport",
    "ExtremalIndexTable",
    "FitError",
    "FittedModel",
    "InputError",
    "Interval",
    "IntervalSpec",
    "Kind",
    "KnownFlow",
    "Model",
    "ModelLike",
    "OutsideValidation",
    "PortfolioEstimate",
    "Position",
    "Preset",
    "Process",
    "QuantailError",
    "ReturnLevels",
    "ReturnPeriods",
    "Risk",
    "Series",
    "Simulation",
    "StressTest",
    "ThresholdTable",
    "TrafficLight",
    "Validation",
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
    "plot",
    "read",
    "return_levels",
    "return_periods",
    "roll_forward",
    "simulate",
    "validate",
]
