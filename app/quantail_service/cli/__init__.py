"""The `quantail` command."""

import gc
import sys
from typing import Annotated

import typer

import quantail
from quantail_service.cli import analysis, keys, operations, validation

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    operations.serve,
    operations.worker,
    operations.migrate,
    operations.openapi,
    analysis.estimate,
    analysis.backtest,
    validation.validate,
):
    app.command()(command)
app.add_typer(keys.app, name="keys")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"quantail {quantail.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Tail risk from extreme value theory."""


def main() -> None:
    # Imports make many objects and little garbage. Looking for it took a fifth of a short command.
    gc.set_threshold(200_000)
    try:
        app()
    except ValueError as error:
        from pydantic import ValidationError  # late: --help does not need it

        from quantail.errors import QuantailError, as_input_error

        if isinstance(error, QuantailError):
            sys.exit(f"Error ({error.code}): {error.message}")
        if isinstance(error, ValidationError):
            sys.exit(f"Error in an option: {as_input_error(error).message}")
        raise
    finally:
        gc.freeze()  # nor need the interpreter look as it exits
