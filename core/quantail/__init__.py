"""Tail risk from extreme value theory: arrays in, results out.

The names in `__init__.pyi` are the library's public interface. Each is imported when first used.
"""

from importlib import import_module
from importlib.util import find_spec

import lazy_loader

__version__ = "0.5.0"  # the one place that holds it: the build reads it from here

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name.isidentifier() and name not in __all__ and find_spec(f"{__name__}.{name}"):
        found: object = import_module(f"{__name__}.{name}")
    else:
        found = _load(name)
    globals()[name] = found
    return found
