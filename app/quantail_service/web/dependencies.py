"""What routes are handed, and the check that they all share."""

from typing import Annotated

from fastapi import Depends, Path, Request, params
from fastapi.dependencies.utils import get_flat_params

from quantail import InputError
from quantail_service.storage.database import Database


async def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


Db = Annotated[Database, Depends(_database)]

ID_PATTERN = r"^[A-Za-z0-9_-]{1,64}$"
NAME_PATTERN = r"^[A-Za-z0-9^_][A-Za-z0-9^_.:=@+-]{0,99}$"
IdInPath = Annotated[str, Path(pattern=ID_PATTERN)]
NameInPath = Annotated[str, Path(pattern=NAME_PATTERN, examples=["sp500"])]


async def refuse_unknown_parameters(request: Request) -> None:
    """A misspelt parameter must not quietly give the default's number."""
    if not request.scope["query_string"]:
        return
    known = [
        each.alias
        for each in get_flat_params(request.scope["route"].dependant)
        if not isinstance(each.field_info, params.Path | params.Header)
    ]
    for name in request.query_params:
        if name not in known:
            raise InputError(
                "unknown_field",
                f"There is no query parameter {name[:60]!r}. "
                f"This route takes: {', '.join(known) or 'none'}.",
            )
