"""`quantail keys`."""

import sys
import time
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from quantail_service.cli.output import console

if TYPE_CHECKING:
    from quantail_service.web.context import Context

app = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)


@app.command()
def create(
    name: Annotated[
        str, typer.Argument(help="Who or what will use it. It appears in the log and events.")
    ],
    scope: Annotated[Literal["read", "write"], typer.Option(help="write includes read.")] = "read",
) -> None:
    """Print a new key, once. From the first key on, every request needs one."""
    from quantail_service import keys

    with _context().writing() as transaction:
        key = keys.create(transaction, name, scope)
    _let_servers_notice()
    print(f"The {scope} key {name!r} is below. It cannot be shown again.", file=sys.stderr)
    print(key)


@app.command()
def revoke(name: str) -> None:
    """Stop a key from working."""
    from quantail_service import keys

    with _context().writing() as transaction:
        keys.revoke(transaction, name)
    _let_servers_notice()
    print(f"The key {name!r} is revoked.")


@app.command("list")
def list_keys() -> None:
    """Show each key's name and scope."""
    from rich.table import Table

    from quantail_service import keys

    table = Table("Name", "Scope", "Created", "Revoked")
    for row in keys.every_key(_context()):
        revoked = f"{row.revoked_at:%Y-%m-%d}" if row.revoked_at else ""
        table.add_row(row.name, row.scope, f"{row.created_at:%Y-%m-%d}", revoked)
    console.print(table)


def _context() -> "Context":
    from quantail_service.settings import Settings
    from quantail_service.storage.database import Database
    from quantail_service.web.context import COMMAND_LINE, Context

    database = Database(Settings.read().database_url)
    database.migrate()
    return Context(database, COMMAND_LINE)


def _let_servers_notice() -> None:
    from quantail_service.web.access import keys

    time.sleep(2 * keys.REFRESH)
