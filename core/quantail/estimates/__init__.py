"""Questions to a fitted model, and their answers."""

from quantail.errors import FitError, InputError
from quantail.estimates.answering import answer
from quantail.estimates.caveats import NOISY_SIMULATION, infinite_shortfall, never_happens
from quantail.estimates.estimating import estimate
from quantail.estimates.figures import LARGEST_FIGURE, figures_at, monte_carlo_error, within_range
from quantail.estimates.results import Estimate
from quantail.models.fitted import FittedModel, fit
from quantail.series import Series

__all__ = [
    "LARGEST_FIGURE",
    "NOISY_SIMULATION",
    "Estimate",
    "FitError",
    "FittedModel",
    "InputError",
    "Series",
    "answer",
    "estimate",
    "figures_at",
    "fit",
    "infinite_shortfall",
    "monte_carlo_error",
    "never_happens",
    "within_range",
]
