"""Settings, each read from the environment variable QUANTAIL_<NAME>."""

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="QUANTAIL_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///quantail.db", repr=False)
    max_body_bytes: int = Field(64 * 2**20, gt=0)
