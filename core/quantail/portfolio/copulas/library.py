"""Access to pyvinecopulib, which is slow to import and has no wheel for Linux on ARM.

Without it, the independence, Gaussian and t copulas can still be fitted, and any stored copula but
a vine can still be drawn from.
"""

from importlib.util import find_spec
from types import ModuleType

from quantail.errors import InputError


def is_installed() -> bool:
    return find_spec("pyvinecopulib") is not None


def load() -> ModuleType:
    """Import pyvinecopulib, or refuse the request with the error `copula_unavailable`."""
    if not is_installed():
        raise InputError(
            "copula_unavailable",
            "This copula needs pyvinecopulib, which is not installed. Use the gaussian or t "
            "family, or install Quantail with its extra `copulas`.",
        )
    import pyvinecopulib

    return pyvinecopulib
