"""Settings, each read from the environment variable QUANTAIL_<NAME>."""

import os
import re
import sys
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


def _split(given: object) -> object:
    if not isinstance(given, str):
        return given
    return re.findall(r"[^\s,\"'\[\]]+", given.lower())  # a JSON list reads the same


CommaSeparated = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="QUANTAIL_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///quantail.db", repr=False)
    max_body_bytes: int = Field(64 * 2**20, gt=0)
    worker_threads: int = Field(default_factory=usable_cores, ge=1, le=256)
    max_queued_jobs: int = Field(100, ge=1)
    max_open_requests: int = Field(256, ge=1)
    require_keys: bool = False
    allow_unauthenticated: bool = False
    allowed_hosts: CommaSeparated = ()
    cors_origins: CommaSeparated = ()
    log_level: Annotated[Literal["info", "warning", "error"], BeforeValidator(str.lower)] = "info"
    sweep_schedule: str = Field("* * * * *", description="cron; a sixth field in front is seconds")
