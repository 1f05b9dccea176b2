"""A whole backtest: running its parts, and putting them together."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np

from quantail.backtesting.forecasts import fill_failures, forecast_part, reason_for_failure
from quantail.backtesting.plan import BacktestSpec, Plan, Testable
from quantail.backtesting.ranking import rank
from quantail.backtesting.results import Backtest, BacktestReport, ModelResult
from quantail.backtesting.validation import judge
from quantail.base import Array
from quantail.diagnostics.descriptive import stress
from quantail.errors import Caveat, Failure, first_of_each
from quantail.estimates.known_flows import KnownFlowLike
from quantail.models import Model, ModelLike
from quantail.models.spec import each_model
from quantail.series import Series, require_series
from quantail.series.checks import data_caveats
from quantail.tails.law import ES, VAR
from quantail.volatility.carried import IMPLAUSIBLE


def backtest(
    series: Series | Testable,
    models: Sequence[ModelLike] | ModelLike = ("auto",),
    *,
    as_of: date | str | None = None,
    levels: Sequence[float] = (0.99,),
    window: int = 1000,
    expanding: bool = False,
    refit_every: int = 1,
    days: int | None = None,
    short: bool = False,
    horizon: int = 1,
    paths: int = 100_000,
    seed: int = 0,
    holidays: Sequence[date | str] = (),
    known_flows: Sequence[KnownFlowLike] = (),
    threads: int = 1,
    progress: Callable[[float], object] = lambda share: None,
) -> Backtest:
    """Forecast each day from the days before it alone, and test the forecasts.

    Args:
        series: The observations, or a `Book`.
        models: Presets' names, dicts or `Model`s.
        as_of: The last date tested.
        levels: Confidence levels, such as 0.99.
        window: Losses in each fit, or in the first if the window is expanding.
        expanding: Keep every earlier loss in the window.
        refit_every: Between refits the filter moves on with the old parameters.
        days: Test only the latest so many.
        short: Test the losses of a short position, which are the series' gains.
        horizon: Test periods of so many days, end to end. For LaR it is their peak.
        paths: How many are simulated for each period.
        seed: The same seed gives the same numbers.
        holidays: Days off, beside those of the series' `calendar`.
        known_flows: Payments that were known in advance, as for `estimate`.
        threads: How many parts of the work run at once.
        progress: Called with the share that is done.

    Returns:
        The `report` of tests and rankings, and each day's forecasts.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> tested = quantail.backtest(series, ["garch-evt", "historical"], days=2500)
        >>> [rank.model for rank in tested.report.ranking[0].ranks]
        [0, 1]
    """
    models = each_model(models)
    spec = BacktestSpec.from_arguments(locals())
    if isinstance(series, Testable):
        plan = series.plan(spec, as_of)
    else:
        plan = Plan.of_series(spec, require_series(series), as_of)
    pool, parts = ThreadPoolExecutor(threads), []
    try:
        for batches in pool.map(lambda part: list(forecast_part(plan, part)), plan.parts):
            parts.append(np.concatenate(batches, axis=1))
            progress(len(parts) / len(plan.parts))
    finally:
        pool.shutdown(cancel_futures=True)
    return assemble(plan, parts)


def assemble(plan: Plan, parts: Sequence[Array]) -> Backtest:
    """Judge and rank the forecasts. If no model could be fitted, raise the first one's error.

    Args:
        plan: The backtest.
        parts: The forecasts of each of its parts, in order, each of shape (2, periods, levels).
    """
    spec, tested = plan.spec, plan.tested
    shape = (2, len(spec.models), len(tested), len(spec.levels))
    forecasts = np.concatenate(parts, axis=1).reshape(shape)
    results = [_result(plan, model, forecasts[:, i]) for i, model in enumerate(spec.models)]
    usable = [i for i, result in enumerate(results) if result.error is None]
    if not usable:
        raise reason_for_failure(plan, spec.models[0], -1)
    ranking = [
        rank(tested.values, {i: forecasts[VAR, i, :, column] for i in usable}, level)
        for column, level in enumerate(spec.levels)
    ]
    caveats = plan.subject.caveats(None if spec.expanding else spec.window, spec.horizon)
    caveats += data_caveats(plan.losses[plan.windows.starts[0] :])
    report = BacktestReport(
        measure=tested.measure,
        change=tested.change,
        unit=tested.unit,
        first_date=tested[:1].last_date,
        last_date=plan.losses[: plan.windows.stops[-1]].last_date,
        horizon=spec.horizon,
        results=tuple(results),
        ranking=tuple(ranking),
        stressed=stress(plan.losses, spec.levels),
        warnings=first_of_each(caveats),
    )
    return Backtest(report, tested, *forecasts)


def _result(plan: Plan, model: Model, forecasts: Array) -> ModelResult:
    """One model's tests at each level, with its warnings.

    Args:
        plan: The backtest.
        model: As it was asked for.
        forecasts: Its VaR and ES. Shape (2, periods, levels). Those of failed fits are filled in.
    """
    resolved = plan.last_window.resolve(model)
    failures = fill_failures(plan, model, forecasts)
    failed, warnings, error = int(failures.sum()), [], None
    if failures.all():
        error = Failure.of(reason_for_failure(plan, model, -1))
    elif failed:
        reason = reason_for_failure(plan, model, int(failures.argmax()))
        message = f"{failed} of {len(failures)} windows could not be fitted. The first: {reason}"
        if plan.subject.is_redrawn:
            message += " Their days count as breaches in the traffic light."
        elif failures[0]:
            message += " Days before any good fit count as breaches in the traffic light."
        warnings.append(Caveat(code="failed_fits", message=message))
    if not (error or plan.subject.is_redrawn) and (
        dropped := _implausible_days(plan, failures, forecasts)
    ):
        message = (
            f"{IMPLAUSIBLE} {dropped:,} days between refits therefore have none. Refit more often."
        )
        warnings.append(Caveat(code="implausible_forecasts", message=message))
    warnings += filter(None, [model.choice_caveat(plan.last_window.losses)])
    warnings += [
        c
        for pair in resolved.pairs
        for c in [*pair.volatility.warnings, *pair.training_caveats(plan.tested[:1].last_date)]
    ]
    levels = [
        judge(plan.tested.values, quantiles, shortfalls, level, plan.spec.horizon)
        for level, quantiles, shortfalls in zip(
            plan.spec.levels, forecasts[VAR].T, forecasts[ES].T, strict=True
        )
        if not error
    ]
    return ModelResult(
        model=resolved,
        failed_fits=failed,
        levels=tuple(levels),
        warnings=tuple(warnings),
        error=error,
    )


def _implausible_days(plan: Plan, failures: np.ndarray, forecasts: Array) -> int:
    """How many periods have no forecast although an earlier fit had succeeded.

    Args:
        plan: The backtest.
        failures: Whether each refit failed. Shape (refits,).
        forecasts: VaR and ES. Shape (2, periods, levels).
    """
    first_good = plan.periods[failures.argmin()]
    return int(np.isnan(forecasts[VAR, first_good:, 0]).sum())
