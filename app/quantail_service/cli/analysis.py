"""Commands that work on a file, with no server and no database.

Each imports what it needs when it runs, so that --help waits for none of it.
"""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import quantail
from quantail_service.cli.output import show
from quantail_service.cli.source import Source, reads_a_file

BOOKS = "Books"
LevelOptions = Annotated[
    list[float] | None, typer.Option("--level", help="May be repeated.", show_default="0.99")
]
KnownFlows = Annotated[
    list[str] | None,
    typer.Option("--known-flow", "--known-flows", help="DATE:AMOUNT:LABEL. May be repeated."),
]
Holidays = Annotated[
    list[str] | None, typer.Option("--holiday", "--holidays", help="A date. May be repeated.")
]
Positions = Annotated[
    Path | None,
    typer.Option(
        exists=True,
        dir_okay=False,
        help="A file of holdings or of sensitivities. FILE has their prices.",
        rich_help_panel=BOOKS,
    ),
]


def _of_books(help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=BOOKS, **more)


Currency = Annotated[str | None, _of_books("The book's. By default that of its file.")]
Unpriced = Annotated[str, _of_books("Holdings without prices: refuse, leave_out or proxy:NAME.")]
Absolute = Annotated[
    list[str] | None, _of_books("A series that moves by differences, as a yield. May be repeated.")
]
Aliases = Annotated[
    list[str] | None,
    _of_books("OTHER=SERIES, as for an ISIN. May be repeated.", "--alias", "--aliases"),
]
Holdings = Annotated[
    list[str] | None,
    _of_books("For reading it, as where=account:7 or sheet=Main. May be repeated."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")]


@reads_a_file
def estimate(
    source: Source,
    model: Annotated[str, typer.Option(help="A preset, or a model as JSON.")] = "auto",
    levels: LevelOptions = None,
    as_of: Annotated[str | None, typer.Option(help="The last date used.")] = None,
    window: Annotated[int | None, typer.Option(help="How many losses are used.")] = None,
    horizon: Annotated[int, typer.Option(help="In periods.")] = 1,
    exposure: Annotated[
        float | None, typer.Option(help="Adds figures in money. Below zero if short.")
    ] = None,
    buffer: Annotated[
        float | None, typer.Option(help="Today's cash. With --by-day, the last of the balances.")
    ] = None,
    by_day: Annotated[bool, typer.Option("--by-day", help="Print each day's outlook.")] = False,
    known_flows: KnownFlows = None,
    holidays: Holidays = None,
    positions: Positions = None,
    currency: Currency = None,
    unpriced: Unpriced = "refuse",
    absolute: Absolute = None,
    aliases: Aliases = None,
    positions_option: Holdings = None,
    group_by: Annotated[list[str] | None, _of_books("A tag, or factor. May be repeated.")] = None,
    stresses: Annotated[
        list[str] | None,
        _of_books(
            "'2008-09-15 to 2008-10-10', 'oil -30%, us10y +50bp', a name or JSON. May be repeated.",
            *("--stress", "--stresses"),
        ),
    ] = None,
    stressed: Annotated[bool, _of_books("Add the worst 250 days' figures.", "--stressed")] = False,
    what_if: Annotated[
        Path | None,
        _of_books("A file of trades, like one of holdings.", exists=True, dir_okay=False),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print VaR (or LaR) and expected shortfall for the series in a file, or for a book."""
    from quantail.estimates.cash import latest_balance
    from quantail_service.cli.tables import print_estimate
    from quantail_service.estimates.typed_flows import parse_known_flow

    of_a_book = (
        currency,
        absolute,
        aliases,
        positions_option,
        group_by,
        stresses,
        stressed,
        what_if,
    )
    if (exposure or buffer or by_day or known_flows or holidays) if positions else any(of_a_book):
        raise quantail.InputError(
            "invalid_request",
            "--group-by and the other options for books go with --positions. --exposure and the "
            "options for cash flows do not.",
        )
    if positions:
        from quantail.portfolio.books.typed_stresses import parse_stress
        from quantail_service.cli.books import BookSource, print_book, read_book, read_trades

        asked = [*map(parse_stress, stresses or ())]
        lists = (each or () for each in (absolute, aliases, positions_option))
        held = BookSource(positions, currency, unpriced, *lists)
        shocked = {name for each in asked for name in each.shocks or ()}
        book, factors, warnings = read_book(held, source, shocked)
        trades = (
            read_trades(book, replace(held, file=what_if, options=()), source) if what_if else ()
        )
        found = quantail.estimate_portfolio(
            book,
            _model(model),
            as_of=as_of,
            window=window,
            levels=levels or [0.99],
            horizon=horizon,
            group_by=group_by or (),
            what_if=trades,
            stresses=asked,
            factors=factors,
            stressed=stressed,
        )
        show(found, print_book, as_json, warnings)
        return
    series, reading, warnings = source.read()
    if by_day and buffer is None:
        buffer = latest_balance(series, as_of)
    result = quantail.estimate(
        series,
        _model(model),
        as_of=as_of,
        window=window,
        levels=levels or [0.99],
        exposure=exposure,
        horizon=horizon,
        buffer=buffer,
        by_day=by_day,
        known_flows=[*map(parse_known_flow, known_flows or ())],
        holidays=holidays or (),
    )
    read = f"{source.file.name}, column {reading.column!r}"
    show(result, partial(print_estimate, read=read), as_json, warnings)


@reads_a_file
def backtest(
    source: Source,
    models: Annotated[
        list[str] | None,
        typer.Option("--model", help="A preset or JSON. May be repeated.", show_default="auto"),
    ] = None,
    levels: LevelOptions = None,
    window: Annotated[int, typer.Option(help="Losses in each fit.")] = 1000,
    expanding: Annotated[bool, typer.Option(help="Keep every earlier loss.")] = False,
    refit_every: int = 1,
    days: Annotated[int | None, typer.Option(help="Test only the latest so many.")] = None,
    short: Annotated[bool, typer.Option("--short", help="Test a short position.")] = False,
    horizon: Annotated[int, typer.Option(help="Test periods of so many days, end to end.")] = 1,
    known_flows: KnownFlows = None,
    holidays: Holidays = None,
    positions: Positions = None,
    currency: Currency = None,
    unpriced: Unpriced = "refuse",
    absolute: Absolute = None,
    aliases: Aliases = None,
    positions_option: Holdings = None,
    as_json: AsJson = False,
) -> None:
    """Forecast each day of a file from the days before it, and test the forecasts."""
    from rich.console import Console
    from rich.progress import Progress

    from quantail_service.cli.books import BookSource, read_book
    from quantail_service.cli.tables import print_backtest
    from quantail_service.estimates.typed_flows import parse_known_flow
    from quantail_service.settings import usable_cores

    subject: quantail.Book | quantail.Series
    if positions:
        lists = (each or () for each in (absolute, aliases, positions_option))
        subject, _, warnings = read_book(BookSource(positions, currency, unpriced, *lists), source)
    else:
        subject, _, warnings = source.read()
    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task("Backtesting", total=1)
        report = quantail.backtest(
            subject,
            [_model(each) for each in models or ["auto"]],
            levels=levels or [0.99],
            window=window,
            expanding=expanding,
            refit_every=refit_every,
            days=days,
            short=short,
            horizon=horizon,
            known_flows=[*map(parse_known_flow, known_flows or ())],
            holidays=holidays or (),
            threads=usable_cores(),
            progress=lambda share: bar.update(task, completed=share),
        ).report
    show(report, print_backtest, as_json, warnings)


def _model(text: str) -> "quantail.Model":
    try:
        return quantail.Model.of(json.loads(text) if text.startswith("{") else text)
    except json.JSONDecodeError as error:
        raise quantail.InputError("invalid_json", f"--model is not JSON: {error}.") from None
