"""Commands that run the service. It is imported late, so that other commands start quickly."""

import json
from typing import Annotated

import typer


def serve(
    host: str = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    demo: Annotated[bool, typer.Option("--demo", help="Load example series.")] = False,
    worker: Annotated[bool, typer.Option(help="Run jobs in this process too.")] = True,
    allow_unauthenticated: Annotated[
        bool,
        typer.Option("--allow-unauthenticated", help="Listen beyond loopback without API keys."),
    ] = False,
) -> None:
    """Migrate the database named by QUANTAIL_DATABASE_URL, and serve the API."""
    from quantail_service import server
    from quantail_service.settings import Settings

    settings = Settings.read(allow_unauthenticated=allow_unauthenticated)
    server.serve(settings, host, port, with_demo=demo, with_worker=worker)


def worker(
    threads: Annotated[
        int | None, typer.Option(min=1, max=256, show_default="one for each core")
    ] = None,
) -> None:
    """Run jobs from the database named by QUANTAIL_DATABASE_URL, beside any other workers."""
    from quantail_service import server
    from quantail_service.settings import Settings

    server.work(Settings.read(worker_threads=threads))


def migrate() -> None:
    """Bring the database named by QUANTAIL_DATABASE_URL up to date."""
    from quantail_service.settings import Settings
    from quantail_service.storage.database import Database

    database = Database(Settings.read().database_url)
    database.migrate()
    print(f"{database.url} is up to date.")


def openapi() -> None:
    """Print the API's OpenAPI document, for generating clients."""
    from quantail_service.api import bare_app

    print(json.dumps(bare_app().openapi(), indent=1))
