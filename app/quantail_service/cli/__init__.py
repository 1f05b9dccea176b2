"""The `quantail` command."""

import gc
import sys

import typer

from quantail_service.cli import analysis, keys, operations, validation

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
    validation.validate,
):
    app.command()(command)
app.add_typer(keys.app, name="keys")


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
