"""Liveness and readiness."""

from typing import Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field
from sqlalchemy import select

import quantail
from quantail_service.web.dependencies import RequestContext

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    version: str = Field(default_factory=lambda: quantail.__version__)


@router.get("/healthz")
async def get_health() -> Health:
    """The process is alive."""
    return Health()


@router.get("/readyz")
def get_readiness(context: RequestContext, request: Request) -> Health:
    """The database answers, and work can be computed. The port opens once the kernels are warm."""
    context.rows(select(1))
    if nursery := request.app.state.pool.nursery:
        nursery.require_alive()
    return Health()
