"""Failures of the service, beside the core's. `problems` gives each its HTTP status."""

from quantail import QuantailError


class NotFoundError(QuantailError):
    """No such thing is stored."""


class ConflictError(QuantailError):
    """The request is sound, but what is stored does not allow it."""


class UnavailableError(QuantailError):
    """The same request may succeed later."""


class SetupError(QuantailError):
    """The service cannot start as it is set up."""
