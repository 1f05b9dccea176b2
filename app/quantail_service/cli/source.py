"""The argument and options with which every command names a file and says how to read it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import typer

if TYPE_CHECKING:
    from quantail import Caveat, Series
    from quantail.files.options import FileOptions, Reading

# As the library has it, which is not imported for --help.
Kind = Literal["prices", "returns", "pnl", "losses", "cash_flows", "balances"]


def file_option(help: str) -> Any:
    return typer.Option(help=help, rich_help_panel="Reading the file")


class Read(NamedTuple):
    series: "Series"
    reading: "Reading"
    warnings: list["Caveat"]


@dataclass(frozen=True)
class Source:
    file: Path
    kind: Kind
    options: dict[str, Any]  # of the file, and the series' description

    @property
    def file_options(self) -> "FileOptions":
        from quantail.files.options import FileOptions

        given = self.options.items()
        return FileOptions.parse({k: v for k, v in given if v and k in FileOptions.model_fields})

    def read(self) -> Read:
        from quantail.files.reader import read_file
        from quantail.series.series import DESCRIPTION

        given, options = self.options.items(), self.file_options
        unit, calendar = map(self.options.get, ("unit", "calendar"))
        content = read_file(self.file.read_bytes(), self.kind, options, unit, calendar)
        series = content.series(**{k: v for k, v in given if k in DESCRIPTION})
        return Read(series, content.reading, content.warnings)


def read_source(
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="A table or a statement.")
    ],
    kind: Annotated[Kind, file_option("What the values are.")] = "prices",
    change: Annotated[
        Literal["log", "simple", "absolute"] | None, file_option("For prices or returns.")
    ] = None,
    unit: Annotated[str | None, file_option("Such as EUR; % or bp for returns.")] = None,
    periods_per_year: Annotated[float | None, file_option("Where no dates tell it.")] = None,
    calendar: Annotated[str | None, file_option("Its holidays, as DE, US-NY or ECB.")] = None,
    column: Annotated[str | None, file_option("The values' header, or its number.")] = None,
    date_column: Annotated[str | None, file_option("Likewise, or none.")] = None,
    where: Annotated[list[str] | None, file_option("COLUMN:VALUE keeps matching rows.")] = None,
    row_order: Annotated[
        str | None, file_option("Without dates: oldest_first or newest_first.")
    ] = None,
    sheet: Annotated[str | None, file_option("Of a workbook.")] = None,
    date_order: Annotated[str | None, file_option("dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, file_option("The decimal mark.")] = None,
    delimiter: Annotated[str | None, file_option(", ; | tab or space.")] = None,
    encoding: Annotated[str | None, file_option("Such as cp1252.")] = None,
    dash: Annotated[str | None, file_option("A lone dash is zero, or missing.")] = None,
    debit_column: Annotated[str | None, file_option("Of outflows, beside one of inflows.")] = None,
    missing: Annotated[str | None, file_option("A number that stands for no value.")] = None,
    member: Annotated[str | None, file_option("The file to read, in a zip.")] = None,
    table: Annotated[int | None, file_option("Which of several, from 1.")] = None,
    quiet_days: Annotated[str | None, file_option("Days without entries: zero or skip.")] = None,
    dates: Annotated[str | None, file_option("Of a bank's entries: booking or value.")] = None,
    outflows: Annotated[
        list[str] | None, file_option("COLUMN:VALUE marks them; or positive.")
    ] = None,
) -> Source:
    return Source(file, kind, {k: v for k, v in locals().items() if v is not None})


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
