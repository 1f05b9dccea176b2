"""The book model: a model of one series, on the losses of the replayed book.

A hedge's legs cancel before anything is fitted, so their errors cannot swamp the net risk. Three
things are taken from the positions. Each leaves a book of one position as its own series.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy

from quantail.base import LARGEST_VALUE, Array
from quantail.errors import InputError
from quantail.estimates.answering import within_range
from quantail.estimates.paths import look_ahead
from quantail.estimates.questions import Question
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.portfolio.books.lags import lagged_correlation, over_a_horizon
from quantail.portfolio.books.replay import Replay
from quantail.series.dates import observed_rate
from quantail.series.losses import Losses
from quantail.series.schedule import upcoming
from quantail.volatility.ewma import FAST_EWMA

FLAT = 1e-12  # of the positions' own moves: a smaller net one is rounding
TILT_STEPS = 50  # so that a backtest's windows share a few models
QUICK_DECAY, SLOW_DECAY, FIRST_DAYS = 0.9, 0.996, 100
WIDENING_POWER, WIDENING_DECAY = 0.3, 0.95
TIGHT_HEDGE = 0.5  # net over gross moves, below which the legs say ever less of the book
TAIL_INDEX = 4  # of daily losses, roughly
LARGEST_SHARE = 0.999


@dataclass(frozen=True)
class BookLosses:
    """`losses` are shares of the `gross` exposure: log losses as far as the book is one-sided."""

    replay: Replay

    @cached_property
    def gross(self) -> float:
        return float(np.abs(self.replay.weights).sum())

    @cached_property
    def risks(self) -> Array:
        """Signed, and as shares of their total size."""
        risks = self.replay.weights * self.replay.sizes
        return np.asarray(risks / max(np.abs(risks).sum(), 1e-300))

    @cached_property
    def tilt(self) -> float:
        """From -1 if all short to 1 if all long. Volatility rises on a fall of the market."""
        return round(TILT_STEPS * float(self.risks.sum())) / TILT_STEPS

    @cached_property
    def curvature(self) -> float:
        """1 for log prices held long, -1 if short, and 0 for a hedge or for P&L."""
        instruments = self.replay.stake.market.instruments
        is_log = np.array([instruments[row].change == "log" for row in self.replay.rows], bool)
        if not (in_logs := np.abs(self.replay.weights) @ is_log):
            return 0.0
        own = self.risks[is_log]
        return float(own.sum() * np.abs(own).sum() * self.gross / in_logs)

    @cached_property
    def is_flat(self) -> bool:
        legs = np.abs(self.replay.weights) @ self.replay.sizes
        return bool(np.abs(self.replay.losses).max() <= FLAT * legs)

    @cached_property
    def losses(self) -> Losses:
        replay, market = self.replay, self.replay.stake.market
        if not np.abs(replay.losses).max() <= LARGEST_VALUE**1.5:
            raise InputError(
                "value_out_of_range", "The book's losses are too large. Scale it down."
            )
        values, dates = replay.losses / (self.gross or 1), market.dates(replay.columns)
        if bend := self.curvature:
            values = -np.log1p(-np.minimum(bend * values, LARGEST_SHARE)) / bend
        instruments = [market.instruments[row] for row in replay.rows[replay.weights != 0]]
        calendars = {each.calendar for each in instruments}
        are_flows = all(each.kind in ("cash_flows", "balances") for each in instruments)
        return Losses(
            values=values,
            dates=dates,
            periods_per_year=observed_rate(dates),
            measure="LaR" if instruments and are_flows else "VaR",
            is_short=self.tilt < 0,
            calendar=calendars.pop() if len(calendars) == 1 else None,
        )

    def resolve(self, model: Model) -> Model:
        resolved = model.resolve(self.losses)
        resolved.require_all_days("A portfolio")
        return _tilted(resolved, abs(self.tilt)) if _is_default(model) else resolved

    def widening(self, model: Model, resolved: Model, horizon: int) -> float:
        """A factor on the fitted figures."""
        factor = over_a_horizon(lagged_correlation(self.replay), horizon) if horizon > 1 else 1.0
        if not (_is_default(model) and resolved.pairs[0].volatility.steps_over_halts):
            return factor
        lasting = (1 - WIDENING_DECAY**horizon) / (horizon * (1 - WIDENING_DECAY))
        return float(factor * self._legs_against_net() ** lasting)

    def in_money(self, figures: Array) -> Array:
        """From rows of VaR and ES. The excess is taken as exponential, for its curvature alone."""
        (quantiles, shortfalls), bend = figures, self.curvature
        if not bend:
            return self.gross * figures
        with np.errstate(all="ignore"):
            excess, lost = shortfalls - quantiles, -np.expm1(-bend * quantiles) / bend
            beyond = np.exp(-bend * quantiles) * excess / np.maximum(1 + bend * excess, 0.5)
        shares: Array = np.array([lost, np.where(np.isinf(excess), np.inf, lost + beyond)])
        return self.gross * shares

    def _legs_against_net(self) -> float:
        """The positions' own moves show a change of volatility with less noise than their sum."""
        replay = self.replay
        net, squares = np.abs(replay.losses), np.square(replay.weights / self.gross)
        legs = self.gross * np.sqrt(np.einsum("i,it,it->t", squares, replay.moves, replay.moves))
        power = WIDENING_POWER * min(net.sum() / legs.sum() / TIGHT_HEDGE, 1) ** 2
        quick, slow = (_averages(np.array([legs, net]), x) for x in (QUICK_DECAY, SLOW_DECAY))
        lately = np.log(np.maximum(quick / slow, 0.1))
        logs = power * (lately[0] - lately[1])
        # The fitted tail holds the noise that this takes out, and would count it twice.
        return float(np.exp(logs[-1] - logs.mean() - TAIL_INDEX / 2 * logs.var()))


@dataclass(frozen=True)
class BookForecast:
    """Rows of VaR and ES by level, in money. A book without risk has no fit."""

    book: BookLosses
    fitted: FittedModel | None
    figures: Array
    errors: Array  # of Monte Carlo

    @property
    def model(self) -> Model:
        """No risk is a normal law with no spread."""
        return self.fitted.model if self.fitted else Model.of("normal").resolve(self.book.losses)

    @classmethod
    def of(cls, replay: Replay, model: Model, question: Question) -> "BookForecast":
        book, zeros = BookLosses(replay), np.zeros((2, len(question.levels)))
        if book.is_flat:
            return cls(book, None, zeros, zeros)
        fitted = FittedModel.of(book.resolve(model), book.losses)
        fitted = fitted.model_copy(update={"choice": model.choice_caveat(book.losses)})
        total = look_ahead(fitted, question, upcoming(book.losses, question.horizon)).total
        shares = [(within_range(total.quantile(p)), total.shortfall(p)) for p in question.levels]
        errors = [
            np.mean([part.law.monte_carlo_errors(p) or (0, 0) for part in total.parts], axis=0)
            for p in question.levels
        ]
        factor = book.widening(model, fitted.model, question.horizon)
        figures = book.in_money(factor * np.transpose(shares))
        within_range(np.abs(figures[0]).max())
        return cls(book, fitted, figures, factor * book.gross * np.transpose(errors))


def _is_default(model: Model) -> bool:
    return model.depends_on_data and model.volatility is None


@lru_cache(maxsize=512)
def _tilted(model: Model, tilt: float) -> Model:
    ewma = FAST_EWMA.model_copy(update={"asymmetry": round(tilt * FAST_EWMA.asymmetry, 6)})
    pairs = tuple(
        pair.model_copy(update={"volatility": ewma}) if pair.volatility == FAST_EWMA else pair
        for pair in model.pairs
    )
    changed = {"members": pairs} if model.members else {"volatility": pairs[0].volatility}
    return model.model_copy(update=changed)


def _averages(sizes: Array, decay: float) -> Array:
    start = decay * sizes[:, :FIRST_DAYS].mean(axis=1, keepdims=True)
    return np.asarray(scipy.signal.lfilter([1 - decay], [1, -decay], sizes, zi=start)[0] + 1e-300)
