"""pyvinecopulib, which is slow to import, and is not installed where it has no wheel."""

from importlib.util import find_spec
from types import ModuleType

from quantail.errors import InputError


def is_installed() -> bool:
    return find_spec("pyvinecopulib") is not None


def load() -> ModuleType:
    if not is_installed():
        raise InputError(
            "copula_unavailable",
            "This copula needs pyvinecopulib, which is not installed. Use the gaussian or t "
            "family, or install Quantail with its extra `copulas`.",
        )
    import pyvinecopulib

    return pyvinecopulib
