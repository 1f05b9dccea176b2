"""Volatility filters: models of each period's location and scale, given the losses before it.

Each filter has three classes: a spec that says how to fit it, a summary of the fit that replies
show, and the fitted filter with its state. The unions below list them. `filter.py` has the
interface, and the notation that the other modules use.
"""

from typing import Annotated

from pydantic import Field

from quantail.base import default_tag
from quantail.volatility.calendar.filter import CalendarFilter, CalendarFit, CalendarVolatility
from quantail.volatility.ewma import EwmaFilter, EwmaFit, EwmaVolatility
from quantail.volatility.flows.filter import FlowFilter, FlowFit
from quantail.volatility.flows.spec import FlowVolatility
from quantail.volatility.formula.filter import FormulaFilter, FormulaFit, FormulaVolatility
from quantail.volatility.garch.arch_filter import ArchFilter
from quantail.volatility.garch.compiled_filter import GarchFilter, GeneralGarchFilter
from quantail.volatility.garch.spec import GarchVolatility
from quantail.volatility.garch.summary import GarchFit
from quantail.volatility.none import NoFilter, NoVolatility

VolatilitySpec = Annotated[
    NoVolatility
    | EwmaVolatility
    | GarchVolatility
    | CalendarVolatility
    | FormulaVolatility
    | FlowVolatility,
    Field(discriminator="type"),
    default_tag("type", "none"),
]
VolatilityFit = Annotated[
    EwmaFit | GarchFit | CalendarFit | FormulaFit | FlowFit, Field(discriminator="type")
]
VolatilityFilter = Annotated[
    NoFilter
    | EwmaFilter
    | GarchFilter
    | GeneralGarchFilter
    | ArchFilter
    | CalendarFilter
    | FormulaFilter
    | FlowFilter,
    Field(discriminator="engine"),
]
