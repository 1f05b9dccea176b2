"""Settings, each read from the environment variable QUANTAIL_<NAME>."""

import os
import sys

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="QUANTAIL_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///quantail.db", repr=False)
    max_body_bytes: int = Field(64 * 2**20, gt=0)
    worker_threads: int = Field(default_factory=usable_cores, ge=1, le=256)
    max_queued_jobs: int = Field(100, ge=1)
