"""Settings, each read from the environment variable QUANTAIL_<NAME>."""

import os
import re
import sys
from typing import Annotated, Any, Literal, Self

from croniter import croniter
from pydantic import AfterValidator, BeforeValidator, Field, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from quantail_service.errors import SetupError

PREFIX_PATTERN = r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*/?"


def _split(given: object) -> object:
    if not isinstance(given, str):
        return given
    return re.findall(r"[^\s,\"'\[\]]+", given.lower())  # a JSON list reads the same


def _cron(schedule: str) -> str:
    try:
        croniter(schedule, second_at_beginning=True).get_next()
    except ValueError:
        raise ValueError("write a cron schedule; a sixth field in front is seconds") from None
    return schedule


CommaSeparated = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="QUANTAIL_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///quantail.db", repr=False)
    database_connections: int = Field(8, ge=2, le=1000)
    max_body_bytes: int = Field(64 * 2**20, gt=0)
    worker_threads: int = Field(default_factory=usable_cores, ge=1, le=256)
    compute_processes: int = Field(default_factory=usable_cores, ge=1, le=256)
    max_waiting_computations: int = Field(16, ge=0)
    max_queued_jobs: int = Field(100, ge=1)
    max_open_requests: int = Field(256, ge=1)
    require_keys: bool = False
    allow_unauthenticated: bool = False
    allowed_hosts: CommaSeparated = ()
    cors_origins: CommaSeparated = ()
    root_path: str = Field("", pattern=f"^{PREFIX_PATTERN}$")
    log_level: Annotated[Literal["info", "warning", "error"], BeforeValidator(str.lower)] = "info"
    sweep_schedule: Annotated[str, AfterValidator(_cron)] = "* * * * *"

    @classmethod
    def read(cls, **given: Any) -> Self:
        """From the environment, and from those of the command's flags that were given."""
        try:
            return cls(**{name: value for name, value in given.items() if value})
        except ValidationError as error:
            complaints = [
                f"QUANTAIL_{str(each['loc'][0]).upper()}: {each['msg']}." for each in error.errors()
            ]
            raise SetupError("invalid_setting", " ".join(complaints)) from None
