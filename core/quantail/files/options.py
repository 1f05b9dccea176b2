"""What the user can tell us about a file, and what we tell them of how it was read."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from quantail.base import Spec

DateOrder = Literal["dmy", "mdy", "ymd"]
Mark = Literal[".", ","]
Short = Annotated[str, Field(min_length=1, max_length=200)]


class FileOptions(Spec):
    """Each is needed only where the file leaves a doubt, and the error then names it."""

    column: Short | None = Field(None, description="The values' header, or its number from 1.")
    date_column: Short | None = Field(None, description="Likewise, or `none` to use no dates.")
    where: list[Short] = Field([], max_length=10, description="COLUMN:VALUE keeps matching rows.")
    row_order: Literal["oldest_first", "newest_first"] | None = Field(
        None, description="For rows that are read without dates."
    )
    sheet: Short | None = None
    date_order: DateOrder | None = None
    decimal: Mark | None = Field(None, description="The decimal mark.")
    delimiter: Literal[",", ";", "|", "tab", "space"] | None = None
    encoding: Short | None = None
    dash: Literal["zero", "missing"] | None = Field(None, description="What a lone dash means.")


class Skipped(BaseModel):
    reason: Literal["above_the_data", "missing_value", "not_data", "filtered_out"]
    rows: int
    lines: list[int] = Field(description="The first few.")


class Reading(BaseModel):
    format: Literal["text", "xlsx", "xls"]
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    column: str
    date_column: str | None
    date_format: str | None
    decimal: Mark | None
    symbol: str | None = Field(description="A currency sign that was dropped; % divides by 100.")
    newest_first: bool
    skipped: list[Skipped]
