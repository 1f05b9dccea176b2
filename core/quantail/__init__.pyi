from .backtesting.outside import OutsideValidation as OutsideValidation, validate as validate
from .backtesting.regulatory import TrafficLight as TrafficLight
from .backtesting.report import backtest as backtest
from .backtesting.results import Backtest as Backtest, BacktestReport as BacktestReport
from .backtesting.validation import Validation as Validation
from .diagnostics.descriptive import Description as Description, describe as describe
from .diagnostics.extremal_index import (
    ExtremalIndexTable as ExtremalIndexTable,
    extremal_index as extremal_index,
)
from .diagnostics.report import Diagnostics as Diagnostics, diagnose as diagnose
from .diagnostics.studies import Process as Process, Simulation as Simulation, simulate as simulate
from .diagnostics.thresholds import (
    ThresholdTable as ThresholdTable,
    explore_thresholds as explore_thresholds,
)
from .errors import (
    Caveat as Caveat,
    FitError as FitError,
    InputError as InputError,
    QuantailError as QuantailError,
)
from .estimates.comparison import Comparison as Comparison, compare as compare
from .estimates.estimating import estimate as estimate
from .estimates.intervals import Interval as Interval, IntervalSpec as IntervalSpec
from .estimates.known_flows import KnownFlow as KnownFlow
from .estimates.recurrence import (
    ReturnLevels as ReturnLevels,
    ReturnPeriods as ReturnPeriods,
    return_levels as return_levels,
    return_periods as return_periods,
)
from .estimates.results import Estimate as Estimate, Risk as Risk
from .evolution.run import Evolution as Evolution, evolve as evolve
from .evolution.spec import EvolutionReport as EvolutionReport
from .files.reader import read as read
from .models import Model as Model, ModelLike as ModelLike, Preset as Preset
from .models.fitted import FittedModel as FittedModel, fit as fit, roll_forward as roll_forward
from .plotting.notebook import plot as plot
from .portfolio.book import Book as Book
from .portfolio.books.stress_tests import StressTest as StressTest
from .portfolio.copulas.comparison import (
    CopulaComparison as CopulaComparison,
    compare_copulas as compare_copulas,
)
from .portfolio.positions import Position as Position, Sensitivity as Sensitivity
from .portfolio.reading import read_book as read_book
from .portfolio.results import PortfolioEstimate as PortfolioEstimate
from .portfolio.risk import estimate_portfolio as estimate_portfolio
from .series import Kind as Kind, Series as Series

__version__: str
