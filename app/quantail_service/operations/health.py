"""Liveness and readiness."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel
from sqlalchemy import select

import quantail
from quantail_service.web.dependencies import Db

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    version: str = quantail.__version__


@router.get("/healthz")
async def get_health() -> Health:
    """The process is alive."""
    return Health()


@router.get("/readyz")
def get_readiness(database: Db) -> Health:
    """The database answers. The kernels are warm, since the port opens only after they are."""
    with database.reading() as session:
        session.execute(select(1))
    return Health()
