"""The argument and options with which every command names a file and says how to read it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import typer

from quantail import Series
from quantail.errors import Caveat
from quantail.files.options import FileOptions, Reading
from quantail.files.reader import read_file
from quantail.series import Kind
from quantail.series.series import DESCRIPTION


def _option(help: str) -> Any:
    return typer.Option(help=help, rich_help_panel="Reading the file")


class Read(NamedTuple):
    series: Series
    reading: Reading
    warnings: list[Caveat]


@dataclass(frozen=True)
class Source:
    file: Path
    kind: Kind
    options: FileOptions
    description: dict[str, Any]

    def read(self) -> Read:
        unit, calendar = map(self.description.get, ("unit", "calendar"))
        content = read_file(self.file.read_bytes(), self.kind, self.options, unit, calendar)
        return Read(content.series(**self.description), content.reading, content.warnings)


def read_source(
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="A table or a statement.")
    ],
    kind: Annotated[Kind, _option("What the values are.")] = "prices",
    change: Annotated[
        Literal["log", "simple", "absolute"] | None, _option("For prices or returns.")
    ] = None,
    unit: Annotated[str | None, _option("Such as EUR; % or bp for returns.")] = None,
    periods_per_year: Annotated[float | None, _option("Where no dates tell it.")] = None,
    calendar: Annotated[str | None, _option("Its holidays, as DE, US-NY or ECB.")] = None,
    column: Annotated[str | None, _option("The values' header, or its number.")] = None,
    date_column: Annotated[str | None, _option("Likewise, or none.")] = None,
    where: Annotated[list[str] | None, _option("COLUMN:VALUE keeps matching rows.")] = None,
    row_order: Annotated[
        str | None, _option("Without dates: oldest_first or newest_first.")
    ] = None,
    sheet: Annotated[str | None, _option("Of a workbook.")] = None,
    date_order: Annotated[str | None, _option("dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, _option("The decimal mark.")] = None,
    delimiter: Annotated[str | None, _option(", ; | tab or space.")] = None,
    encoding: Annotated[str | None, _option("Such as cp1252.")] = None,
    dash: Annotated[str | None, _option("A lone dash is zero, or missing.")] = None,
    debit_column: Annotated[str | None, _option("Of outflows, beside one of inflows.")] = None,
    missing: Annotated[str | None, _option("A number that stands for no value.")] = None,
    member: Annotated[str | None, _option("The file to read, in a zip.")] = None,
    table: Annotated[int | None, _option("Which of several, from 1.")] = None,
    quiet_days: Annotated[str | None, _option("Days without entries: zero or skip.")] = None,
    dates: Annotated[str | None, _option("Of a bank's entries: booking or value.")] = None,
    outflows: Annotated[list[str] | None, _option("COLUMN:VALUE marks them; or positive.")] = None,
) -> Source:
    given = {name: value for name, value in locals().items() if value is not None}
    options = {k: v for k, v in given.items() if v and k in FileOptions.model_fields}
    description = {k: v for k, v in given.items() if k in DESCRIPTION}
    return Source(file, kind, FileOptions.parse(options), description)


def reads_a_file(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the parameters of `read_source` in place of its first one, a `Source`."""
    reading = inspect.signature(read_source).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @wraps(command)
    def run(**given: Any) -> None:
        command(read_source(**{name: given.pop(name) for name in reading}), **given)

    parameters = [*reading.values(), *own]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
