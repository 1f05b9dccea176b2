"""`quantail validate`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from quantail_service.cli.analysis import AsJson
from quantail_service.cli.output import show
from quantail_service.cli.source import file_option


def validate(
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="A row for each day: P&L and VaR.")
    ],
    level: Annotated[float, typer.Option(help="Of the forecasts, such as 0.99.")],
    horizon: Annotated[int, typer.Option(help="The periods that each outcome spans.")] = 1,
    overlapping: Annotated[bool, typer.Option(help="There is a row for every period.")] = True,
    calendar: Annotated[str | None, typer.Option(help="The desk's holidays, as XNYS.")] = None,
    pnl_column: Annotated[str | None, file_option("The outcomes, if a gain is positive.")] = None,
    loss_column: Annotated[str | None, file_option("The outcomes, if a loss is positive.")] = None,
    theoretical_pnl_column: Annotated[
        str | None, file_option("The risk model's own P&L, for the attribution test.")
    ] = None,
    theoretical_loss_column: Annotated[
        str | None, file_option("The same, if a loss is positive.")
    ] = None,
    var_column: Annotated[str | None, file_option("Its header, or its number.")] = None,
    es_column: Annotated[str | None, file_option("At the level of the VaR.")] = None,
    rival_columns: Annotated[list[str] | None, file_option("Another VaR. May be repeated.")] = None,
    var_sign: Annotated[
        Literal["positive", "negative"] | None, file_option("negative if it is written as a P&L.")
    ] = None,
    date_column: Annotated[str | None, file_option("Its header, its number, or none.")] = None,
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
    missing: Annotated[str | None, file_option("A number that stands for no value.")] = None,
    member: Annotated[str | None, file_option("The file to read, in a zip.")] = None,
    table: Annotated[int | None, file_option("Which of several, from 1.")] = None,
    as_json: AsJson = False,
) -> None:
    """Test forecasts that were made elsewhere against the outcomes beside them."""
    given = dict(locals())
    from quantail.backtesting.outside import ValidationQuestion, validate_file
    from quantail.files.forecasts import ForecastOptions
    from quantail_service.cli.tables import print_validation

    options = {k: v for k, v in given.items() if v and k in ForecastOptions.model_fields}
    asked = ValidationQuestion.from_arguments(given)
    found = validate_file(file.read_bytes(), ForecastOptions.parse(options), asked)
    show(found, print_validation, as_json)
