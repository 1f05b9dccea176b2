"""Turning `{"evolved": ID}` into a spec that stands by itself, with the series that it reads."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from quantail import InputError, Model, Series
from quantail.volatility.formula.features import VOLUME
from quantail_service.models.tables import MODELS
from quantail_service.series import store as series_store
from quantail_service.series.schemas import SeriesSource
from quantail_service.series.store import ResolvedSeries
from quantail_service.series.vectors import NEWEST, Span
from quantail_service.web.context import Context


def bind(
    context: Context, source: SeriesSource, models: Sequence[Model], span: Span | None = NEWEST
) -> tuple[ResolvedSeries, list[Model]]:
    found = series_store.resolve(context, source, span)
    spelt = [spelt_out(context, each) for each in models]
    return replace(found, series=with_covariates(context, found.series, spelt)), spelt


def spelt_out(context: Context, model: Model) -> Model:
    if model.evolved is None or (model.volatility and model.tail):
        return model
    if model != Model(evolved=model.evolved):
        raise InputError("invalid_model", "An evolved model takes no preset and no other part.")
    stored = Model.parse(MODELS.find(context, model.evolved).summary["model"])
    if not stored.is_evolved:
        raise InputError(
            "invalid_model", f"The model {model.evolved} did not come from an evolution."
        )
    return stored.model_copy(update={"evolved": model.evolved})


def covariates_of(models: Iterable[Model]) -> dict[str, str]:
    """The covariates that they read, each with the name of its stored series."""
    names = {name for model in models if model.volatility for name in model.volatility.covariates}
    return {name: name.removeprefix(VOLUME) for name in sorted(names)}


def with_covariates(context: Context, series: Series, models: Iterable[Model]) -> Series:
    if not (names := covariates_of(models)):
        return series
    return series.with_covariates(
        {name: series_store.load(context, stored).series for name, stored in names.items()}
    )
