"""A book's figures in the shape of a series' estimate, as a monitor publishes them."""

from quantail.errors import first_of_each
from quantail.estimates.money import Money
from quantail.estimates.questions import Question
from quantail.estimates.results import Estimate, Fit, Risk
from quantail.models.fitted_pair import PairFit
from quantail.portfolio.books.model import BookForecast
from quantail.portfolio.explaining import as_figures, forecast_caveats
from quantail.series.schedule import upcoming
from quantail.tails.normal import NormalFit

NO_RISK = PairFit(tail=NormalFit(location=0, scale=0), volatility=None)


def as_estimate(whole: BookForecast, question: Question, currency: str | None) -> Estimate:
    """`fit` is of the book's losses as shares of its gross exposure."""
    fitted, losses = whole.fitted, whole.book.losses
    fits = tuple(PairFit.of(pair) for pair in fitted.pairs) if fitted else (NO_RISK,)
    schedule = upcoming(losses, question.horizon, question.holidays)
    risk = (
        Risk(
            **(figures := vars(as_figures(*whole.figures[:, column]))),
            level=level,
            money=Money(**figures),
            monte_carlo_error=as_figures(*whole.errors[:, column])
            if question.horizon > 1
            else None,
        )
        for column, level in enumerate(question.levels)
    )
    return Estimate(
        measure="VaR",
        as_of=whole.book.replay.stake.market.date(whole.book.replay.stake.column),
        observations=len(losses),
        rolled_over=0,
        periods_per_year=losses.periods_per_year,
        change=None,
        unit=currency,
        model=whole.model,
        fit=Fit(**vars(fits[0]), members=fits if len(fits) > 1 else None),
        warnings=first_of_each(forecast_caveats(whole, question)),
        horizon=question.horizon,
        forecast_date=None if schedule is None else schedule[1].item(),
        horizon_end=None if schedule is None else schedule[-1].item(),
        risk=tuple(risk),
        interval=None,
        scenarios=(),
        buffer=None,
    )
