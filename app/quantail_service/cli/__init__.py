"""The `quantail` command."""

import sys

import typer
from pydantic import ValidationError

from quantail import QuantailError
from quantail.errors import as_input_error
from quantail_service.cli import analysis, keys, operations

app = typer.Typer(
    help="Tail risk from extreme value theory.",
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
):
    app.command()(command)
app.add_typer(keys.app, name="keys")


def main() -> None:
    try:
        app()
    except QuantailError as error:
        sys.exit(f"Error ({error.code}): {error.message}")
    except ValidationError as error:
        sys.exit(f"Error in an option: {as_input_error(error).message}")
