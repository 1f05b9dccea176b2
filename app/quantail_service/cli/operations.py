"""Commands that run the service. They import it late, so that the other commands start quickly."""

from typing import Annotated

import typer

from quantail_service.settings import Settings


def serve(
    host: str = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    demo: Annotated[bool, typer.Option("--demo", help="Load example series.")] = False,
) -> None:
    """Migrate the database named by QUANTAIL_DATABASE_URL, and serve the API."""
    from quantail_service import server

    server.serve(Settings(), host, port, with_demo=demo)


def migrate() -> None:
    """Bring the database named by QUANTAIL_DATABASE_URL up to date."""
    from quantail_service.database import Database

    database = Database(Settings().database_url)
    database.migrate()
    print(f"{database.url} is up to date.")
