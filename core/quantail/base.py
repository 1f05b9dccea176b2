"""The types that specs, fitted models and results are built from."""

import base64
import io
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
)

from quantail.errors import InputError, as_input_error

Array = NDArray[np.float64]
Days = NDArray[np.datetime64]
Indices = NDArray[np.int64]
Numbers = float | Array


class Spec(BaseModel):
    """What the user asks for. Unknown fields are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, given: Self | Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise as_input_error(error) from None

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        """From the `locals()` of a public function, which has a keyword for each field."""
        return cls.parse({name: arguments[name] for name in cls.model_fields})

    def keywords(self, part: type["Spec"]) -> dict[str, Any]:
        """The fields that this spec has from its base class `part`."""
        return {name: getattr(self, name) for name in part.model_fields}


def example(**fields: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [fields]})


class Result(BaseModel):
    """What we computed. It can hold neither NaN nor infinity."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, json_schema_serialization_defaults_required=True
    )


def finite_or_none(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def default_tag(field: str, tag: str) -> BeforeValidator:
    """Let a discriminated union be given without its discriminator."""
    return BeforeValidator(
        lambda given: {field: tag, **given} if isinstance(given, dict) else given
    )


def _decoder(dtype: str) -> PlainValidator:
    def decode(given: Any) -> NDArray[Any]:
        if isinstance(given, str):
            return np.frombuffer(base64.b64decode(given), dtype).copy()
        return np.asarray(given, dtype)

    return PlainValidator(decode)


# In JSON an array is its little-endian bytes in base64: exact, and half the size of digits.
_ENCODER = PlainSerializer(
    lambda array: base64.b64encode(array.tobytes()).decode(), return_type=str, when_used="json"
)
StoredArray = Annotated[Array, _decoder("<f8"), _ENCODER]
StoredIndices = Annotated[Indices, _decoder("<i8"), _ENCODER]
StoredDays = Annotated[Days, _decoder("<M8[D]"), _ENCODER]


def _decode_matrix(given: Any) -> NDArray[Any]:
    if isinstance(given, str):
        return np.asarray(np.load(io.BytesIO(base64.b64decode(given)), allow_pickle=False))
    return np.asarray(given)


def _encode_matrix(matrix: NDArray[Any]) -> str:
    np.save(buffer := io.BytesIO(), matrix, allow_pickle=False)
    return base64.b64encode(buffer.getbuffer()).decode()


# Of any shape and type, in numpy's own format, which holds no code.
StoredMatrix = Annotated[
    NDArray[Any],
    PlainValidator(_decode_matrix),
    PlainSerializer(_encode_matrix, return_type=str, when_used="json"),
]


def _check_level(level: float) -> float:
    if 0.5 < level < 1:
        return level
    hint = ""
    if 50 < level < 100:
        hint = f" For {level:g}%, send {level / 100:.10g}."
    elif 0 < level < 0.5:
        hint = f" For a tail probability of {level:g}, send {1 - level:.10g}."
    raise InputError(
        "invalid_level",
        f"A level is a confidence above 0.5 and below 1, such as 0.99, not {level:g}.{hint}",
    )


def as_day(given: object) -> object:
    """A stamp as its local day, and a month as its last. Anything else is left as it is."""
    if isinstance(given, datetime):
        return given.date()
    if isinstance(given, str) and len(given) != len("YYYY-MM-DD"):
        with suppress(ValueError):
            if re.fullmatch(r"\d{4}-\d\d", given):
                return ((np.datetime64(given) + 1).astype("datetime64[D]") - 1).item()
            if given[10:11] in ("T", " "):
                return datetime.fromisoformat(given).date()
    return given


def _check_date(given: object) -> object:
    # pydantic would read a number, even one in quotes, as seconds since 1970.
    if isinstance(given, date) or (isinstance(given, str) and given[4:5] == "-"):
        return as_day(given)
    raise InputError("invalid_date", f"Write a date as YYYY-MM-DD, not {given!r:.40}.")


def _check_exposure(exposure: float) -> float:
    if exposure == 0:
        raise InputError("invalid_request", "An exposure is above zero, or below it if short.")
    return exposure


Level = Annotated[
    float,
    AfterValidator(_check_level),
    Field(json_schema_extra={"exclusiveMinimum": 0.5, "exclusiveMaximum": 1}, examples=[0.99]),
]
Levels = Annotated[tuple[Level, ...], Field(min_length=1, max_length=20)]
Date = Annotated[date, BeforeValidator(_check_date)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]

LARGEST_VALUE = 1e60  # so that fourth powers, and sums of them, stay finite
Amount = Annotated[float, Field(ge=-LARGEST_VALUE, le=LARGEST_VALUE)]
Exposure = Annotated[Amount, AfterValidator(_check_exposure)]
