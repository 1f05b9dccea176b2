"""Failures and doubts. Each has a stable code, and a message with the cause and the remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pydantic import BaseModel, ConfigDict, ValidationError


class QuantailError(ValueError):
    """A request that cannot be answered."""

    def __init__(self, code: str, message: str, choices: Iterable[str] = ()) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
        self.choices = tuple(choices)  # each is OPTION=VALUE, and settles a doubt about a file

    def __str__(self) -> str:
        return self.message


class InputError(QuantailError):
    """The data or the settings are wrong, whatever the model."""


class TooLargeError(InputError):
    """The input is past a stated limit."""


class FitError(QuantailError):
    """This model cannot be fitted to these data, or cannot answer this question."""


class Caveat(BaseModel):
    """A reason to doubt a result that was given all the same."""

    model_config = ConfigDict(frozen=True)

    code: str
    message: str


class Failure(BaseModel):
    """An error that is shown in its row, where it does not fail the rest."""

    model_config = ConfigDict(frozen=True)

    code: str
    detail: str

    @classmethod
    def of(cls, error: QuantailError) -> "Failure":
        return cls(code=error.code, detail=error.message)


@contextmanager
def blamed_on(part: str) -> Iterator[None]:
    """Begin the message of any failure inside with the name of the part that caused it."""
    try:
        yield
    except QuantailError as error:
        raise type(error)(error.code, f"{part}: {error.message}", error.choices) from None


def first_of_each(caveats: Iterable[Caveat]) -> tuple[Caveat, ...]:
    """One warning for each code."""
    by_code: dict[str, Caveat] = {}
    for caveat in caveats:
        by_code.setdefault(caveat.code, caveat)
    return tuple(by_code.values())


def as_input_error(error: ValidationError) -> InputError:
    """The first complaint of a pydantic model, as one of our own errors."""
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, QuantailError):
        return InputError(cause.code, cause.message)
    field = ".".join(str(part) for part in first["loc"])
    return InputError("invalid_request", f"{field}: {first['msg']}" if field else first["msg"])
