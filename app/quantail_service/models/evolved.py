"""Turning `{"evolved": ID}` into a spec that stands by itself, with the series that it reads."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from quantail import InputError, Model, Series
from quantail.volatility.formula.features import VOLUME
from quantail_service.models.tables import ModelRow
from quantail_service.series import store as series_store
from quantail_service.series.schemas import SeriesSource
from quantail_service.series.store import ResolvedSeries
from quantail_service.storage.database import Database


def bind(
    database: Database, source: SeriesSource, models: Sequence[Model]
) -> tuple[ResolvedSeries, list[Model]]:
    found, spelt = series_store.resolve(database, source), [spelt_out(database, m) for m in models]
    return replace(found, series=with_covariates(database, found.series, spelt)), spelt


def spelt_out(database: Database, model: Model) -> Model:
    if model.evolved is None or (model.volatility and model.tail):
        return model
    if model != Model(evolved=model.evolved):
        raise InputError("invalid_model", "An evolved model takes no preset and no other part.")
    with database.reading() as session:
        stored = Model.parse(ModelRow.find(session, model.evolved).summary["model"])
    if not stored.is_evolved:
        raise InputError(
            "invalid_model", f"The model {model.evolved} did not come from an evolution."
        )
    return stored.model_copy(update={"evolved": model.evolved})


def with_covariates(database: Database, series: Series, models: Iterable[Model]) -> Series:
    names = {name for model in models if model.volatility for name in model.volatility.covariates}
    if not names:
        return series
    with database.reading() as session:
        return series.with_covariates(
            {n: series_store.load(session, n.removeprefix(VOLUME)).series for n in sorted(names)}
        )
