"""The book model: a model of one series, fitted to the losses of the replayed book.

A hedge's legs cancel before anything is fitted, so their errors cannot swamp the net risk. Let w_i
be the net exposure in instrument i, v_i its volatility, and P_t the replayed loss in money. Then

    G   = sum of |w_i|                          the gross exposure
    s_i = w_i v_i / sum of |w_j| v_j            each instrument's signed share of the risk
    rho = sum of s_i                            the net-to-gross ratio: 1 all long, -1 all short
    L_t = -ln(1 - c P_t / G) / c                the losses that the model is fitted to

The degree of compounding c is rho if every series is read in logs, as prices are by default; see
`_compounding` for other books. The forecast of L goes back to money through estimates/money.py.

`auto` takes one more thing from the positions: its EWMA's asymmetry is multiplied by rho. A fall of
the market raises its volatility. That is a loss for a long book, a gain for a short one, and
neither for a neutral one. A gamma, and a delta to a yield or a volatility, are on neither side of a
market that falls. They count as long, as their P&L would if it were sent as a series.

c and rho gain next to nothing in accuracy (benchmarks/book_parts.py). They are there so that a book
of one position in logs has the figures of its series, and so that no figure jumps as a hedge turns
from net long to net short.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from quantail.base import LARGEST_VALUE, Array, Days
from quantail.errors import Caveat, InputError, first_of_each
from quantail.estimates.money import CostLaw, Valuation
from quantail.estimates.paths import HorizonForecast
from quantail.estimates.questions import Question
from quantail.estimates.results import ModelSummary
from quantail.estimates.subjects import Window
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.models.fitted_pair import FittedPair
from quantail.models.forecast import Forecast
from quantail.portfolio.books.convexity import convexity_factor
from quantail.portfolio.books.data_notes import book_caveats
from quantail.portfolio.books.lags import horizon_factor, lag_caveats, lagged_correlation
from quantail.portfolio.books.legs import Role
from quantail.portfolio.books.replay import Replay
from quantail.series.dates import observed_rate
from quantail.series.losses import Losses
from quantail.tails.normal import NormalLaw
from quantail.volatility.ewma import FAST_EWMA
from quantail.volatility.none import NO_FILTER, UNCHANGED

ROUNDING = 1e-12  # of a sum of doubles, as a share of the sizes of its terms

# The fit of a flat book: a normal law with no spread.
_NO_RISK = FittedPair(volatility=NO_FILTER, track=UNCHANGED, tail=NormalLaw(location=0, scale=0))


@dataclass(frozen=True)
class BookWindow(Window):
    """A book on one day, as the estimator takes it. `losses` are L, and its figures are in money.

    Attributes:
        net_to_gross: rho, from -1 to 1.
        is_flat: Whether the positions cancel on every day, so that there is nothing to fit.
    """

    replay: Replay
    net_to_gross: float
    is_flat: bool

    @classmethod
    def of(cls, replay: Replay) -> "BookWindow":
        market, net = replay.snapshot.market, replay.net_exposures
        if not (largest := np.abs(replay.losses).max()) <= LARGEST_VALUE**1.5:
            raise InputError(
                "value_out_of_range", "The book's losses are too large. Scale it down."
            )
        risk = np.abs(net) @ replay.volatilities
        shares = (
            np.where(_has_no_side(replay), np.abs(net), net) * replay.volatilities / (risk or 1)
        )
        is_flat = bool(largest <= ROUNDING * risk)
        instruments = [market.instruments[row] for row in replay.rows[net != 0].tolist()]
        is_log = np.array([each.change == "log" for each in instruments], bool)
        is_log &= ~replay.is_squared[net != 0]
        valuation = Valuation(
            float(np.abs(net).sum()) or 1.0,
            _compounding(net[net != 0], shares[net != 0], is_log),
            is_bounded=bool(shares[net != 0] @ is_log > 1 - ROUNDING),
        )
        dates, calendars = market.dates(replay.columns), {each.calendar for each in instruments}
        are_flows = all(each.kind in ("cash_flows", "balances") for each in instruments)
        losses = Losses(
            values=valuation.losses(replay.losses * (not is_flat)),
            dates=dates,
            periods_per_year=observed_rate(dates),
            measure="LaR" if instruments and are_flows else "VaR",
            is_short=bool(shares.sum() < 0),
            calendar=calendars.pop() if len(calendars) == 1 else None,
        )
        return cls(losses, replay, float(shares.sum()), is_flat, valuation=valuation)

    def resolve(self, model: Model) -> Model:
        resolved = model.resolve(self.losses)
        resolved.require_all_days("A portfolio")
        if not model.depends_on_data or model.volatility:
            return resolved
        # The filter turns the sign round itself for a short book. Rounding lets equal days share.
        return _with_asymmetry(resolved, round(abs(self.net_to_gross) * FAST_EWMA.asymmetry, 9))

    def fit(self, model: Model, question: Question) -> FittedModel:
        if self.is_flat:
            return FittedModel(
                model=Model.of("normal").resolve(self.losses), losses=self.losses, pairs=(_NO_RISK,)
            )
        fitted = super().fit(self.resolve(model), question)
        return fitted.model_copy(update={"choice": model.choice_caveat(self.losses)})

    def look_ahead(
        self, fitted: FittedModel, question: Question, schedule: Days | None
    ) -> HorizonForecast:
        """The law of L over the horizon in money, allowing for gammas and for late closes."""
        ahead, horizon = super().look_ahead(fitted, question, schedule), question.horizon
        factor = horizon_factor(lagged_correlation(self.replay), horizon) if horizon > 1 else 1.0
        factor *= convexity_factor(self.replay, horizon, question.seed)
        law = CostLaw(forecast=ahead.total.times(factor), valuation=self.valuation)
        return HorizonForecast(Forecast.of(law), None, float(self.valuation.cost(ahead.mean)))

    def money(self, fitted: FittedModel, question: Question) -> Valuation:
        return Valuation()

    def summary(self, fitted: FittedModel, question: Question) -> ModelSummary:
        """`fit` is of L. All else is of the book, in its currency."""
        own, snapshot = ModelSummary.of(fitted), self.replay.snapshot
        caveats = [*book_caveats(self.replay), *lag_caveats(self.replay, question.horizon)]
        of_the_book = {
            "measure": "VaR",
            "as_of": snapshot.market.date(snapshot.column),
            "unit": snapshot.currency,
            "short": False,
            "recurring_payments": (),
            "warnings": first_of_each([*caveats, *(() if self.is_flat else own.warnings)]),
        }
        return own.model_copy(update=of_the_book)

    def caveats(self, fitted: FittedModel, question: Question) -> list[Caveat]:
        """Closes that are hours apart are allowed for, and so are no cause for `autocorrelated`."""
        found = [] if self.is_flat else super().caveats(fitted, question)
        return [
            x for x in found if x.code != "autocorrelated" or not lagged_correlation(self.replay)
        ]


def _has_no_side(replay: Replay) -> np.ndarray:
    """Whether each instrument is a square, or an absolute series that a delta is to.

    Args:
        replay: The result has one value for each of its instruments.
    """
    holdings, is_relative = replay.snapshot.holdings, replay.snapshot.market.is_relative
    has_delta = np.zeros(len(is_relative) + 1, bool)
    has_delta[holdings.rows[holdings.roles == Role.DELTA]] = True
    return np.asarray(replay.is_squared | (has_delta[replay.rows] & ~is_relative[replay.rows]))


def _compounding(net_exposures: Array, shares: Array, is_log: np.ndarray) -> float:
    """c = (sum of s_i) (sum of |s_i|) G / G', over the instruments that are read in logs.

    G' is their gross exposure. So c fades with their share of the risk, and the figures do not
    depend on the unit in which a P&L series is counted. Without such instruments it is 0.

    Args:
        net_exposures: w. Shape (instruments,).
        shares: s, with no unit. Shape (instruments,).
        is_log: Whether each is read in logs. Shape (instruments,).
    """
    sizes, own = np.abs(net_exposures), shares[is_log]
    return float(own.sum() * np.abs(own).sum() * sizes.sum() / (sizes @ is_log or 1))


@lru_cache(maxsize=512)
def _with_asymmetry(model: Model, asymmetry: float) -> Model:
    """The model with another asymmetry in `auto`'s EWMA, if it has that filter.

    Args:
        model: With every part spelt out.
        asymmetry: From 0 to that of a single series.
    """
    ewma = FAST_EWMA.model_copy(update={"asymmetry": asymmetry})
    pairs = tuple(
        pair.model_copy(update={"volatility": ewma}) if pair.volatility == FAST_EWMA else pair
        for pair in model.pairs
    )
    changed = {"members": pairs} if model.members else {"volatility": pairs[0].volatility}
    return model.model_copy(update=changed)
