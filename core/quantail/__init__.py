"""Tail risk from extreme value theory: arrays in, results out.

The names listed here are the library's public interface.
"""

from importlib.metadata import version

from quantail.errors import FitError, InputError, QuantailError
from quantail.estimates import Estimate, estimate
from quantail.fitted import FittedModel, fit
from quantail.models import Model
from quantail.series import Series

__version__ = version("quantail")

__all__ = [
    "Estimate",
    "FitError",
    "FittedModel",
    "InputError",
    "Model",
    "QuantailError",
    "Series",
    "estimate",
    "fit",
]
