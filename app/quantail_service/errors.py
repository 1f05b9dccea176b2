"""Failures of the service, beside the core's. `problems` gives each its HTTP status."""

from quantail import QuantailError


class NotFoundError(QuantailError):
    """No such thing is stored."""


class ConflictError(QuantailError):
    """The request is sound, but what is stored does not allow it."""


class PreconditionError(QuantailError):
    """The request was for another state than the stored one."""


class UnsupportedError(QuantailError):
    """The body is in an encoding that we do not read."""


class UnavailableError(QuantailError):
    """The same request may succeed later."""


class SetupError(QuantailError):
    """The service cannot start as it is set up."""
