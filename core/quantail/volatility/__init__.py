"""Volatility filters. Each has a spec, a summary of its fit, and the filter that extends it."""

from typing import TypeAlias

from quantail.volatility.none import NoFilter, NoVolatility

VolatilitySpec = NoVolatility
VolatilityFit: TypeAlias = None
VolatilityFilter = NoFilter
