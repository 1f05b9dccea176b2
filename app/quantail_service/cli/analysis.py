"""Commands that work on a file, with no server and no database."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, cast

import typer
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

import quantail
from quantail import InputError, Model, Series
from quantail.errors import Caveat
from quantail.losses import Change
from quantail.series import Kind
from quantail_service.figures import amount, percent
from quantail_service.files import read_column
from quantail_service.settings import usable_cores

File = Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A CSV file.")]
LevelOptions = Annotated[
    list[float] | None, typer.Option("--level", help="May be repeated.", show_default="0.99")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")]

console = Console(markup=False, highlight=False, emoji=False)


def estimate(
    file: File,
    kind: Kind = "prices",
    change: Annotated[str | None, typer.Option(help="log, simple or absolute.")] = None,
    column: str | None = None,
    model: Annotated[str, typer.Option(help="A preset, or a model as JSON.")] = "auto",
    levels: LevelOptions = None,
    as_of: Annotated[str | None, typer.Option(help="The last date used.")] = None,
    window: Annotated[int | None, typer.Option(help="How many losses are used.")] = None,
    horizon: Annotated[int, typer.Option(help="In periods.")] = 1,
    exposure: Annotated[float | None, typer.Option(help="Adds figures in money.")] = None,
    as_json: AsJson = False,
) -> None:
    """Print VaR (or LaR) and expected shortfall for the series in a file."""
    series = Series(read_column(file.read_bytes(), column), kind, change=cast(Change, change))
    result = quantail.estimate(
        series,
        _model(model),
        as_of=as_of,
        window=window,
        levels=levels or [0.99],
        exposure=exposure,
        horizon=horizon,
    )
    if as_json:
        print(result.model_dump_json(indent=2))
        return
    until = f" to {result.as_of}" if result.as_of else ""
    console.print(f"{file.name}: {result.observations:,} losses{until}, model {model}")
    table = Table("Level", result.measure, "ES", *(["In money", "ES in money"] if exposure else []))
    for row in result.risk:
        money = [row.money.value_at_risk, row.money.expected_shortfall] if row.money else []
        figures = [row.value_at_risk, row.expected_shortfall, *money]
        table.add_row(percent(row.level), *map(amount, figures))
    console.print(table)
    _warn(result.warnings)


def backtest(
    file: File,
    kind: Kind = "prices",
    change: Annotated[str | None, typer.Option(help="log, simple or absolute.")] = None,
    column: str | None = None,
    models: Annotated[
        list[str] | None,
        typer.Option("--model", help="A preset or JSON. May be repeated.", show_default="auto"),
    ] = None,
    levels: LevelOptions = None,
    window: Annotated[int, typer.Option(help="Losses in each fit.")] = 1000,
    expanding: Annotated[bool, typer.Option(help="Keep every earlier loss.")] = False,
    refit_every: int = 1,
    days: Annotated[int | None, typer.Option(help="Test only the latest so many.")] = None,
    as_json: AsJson = False,
) -> None:
    """Forecast each day of a file from the days before it, and test the forecasts."""
    series = Series(read_column(file.read_bytes(), column), kind, change=cast(Change, change))
    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task("Backtesting", total=1)
        report = quantail.backtest(
            series,
            [_model(each) for each in models or ["auto"]],
            levels=levels or [0.99],
            window=window,
            expanding=expanding,
            refit_every=refit_every,
            days=days,
            threads=usable_cores(),
            progress=lambda share: bar.update(task, completed=share),
        ).report
    if as_json:
        print(report.model_dump_json(indent=2))
        return
    table = Table("Model", "Level", "Breaches", "Expected", "Kupiec p", "Quantile loss", "Light")
    for result in report.results:
        for row in result.levels:
            table.add_row(
                result.model.name,
                percent(row.level),
                f"{row.breaches:,}",
                f"{row.expected_breaches:,.1f}",
                f"{row.tests.kupiec.p_value:.3f}",
                amount(row.quantile_loss),
                row.traffic_light.zone,
            )
    console.print(table)
    for result in report.results:
        if result.error:
            console.print(
                f"{result.model.name} failed ({result.error.code}): {result.error.detail}"
            )
        _warn(
            dict.fromkeys([*result.warnings, *(w for row in result.levels for w in row.warnings)])
        )


def _warn(warnings: Iterable[Caveat]) -> None:
    for warning in warnings:
        console.print(f"Warning ({warning.code}): {warning.message}")


def _model(text: str) -> Model:
    try:
        return Model.of(json.loads(text) if text.startswith("{") else text)
    except json.JSONDecodeError as error:
        raise InputError("invalid_json", f"--model is not JSON: {error}.") from None
