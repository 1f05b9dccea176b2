"""The chance that a day has an ordinary flow at all, as on a weekend or in a quiet account."""

import numpy as np

from quantail.base import Array, Indices
from quantail.volatility.flows.workdays import Workdays

KINDS = 14  # each weekday as a working day, and as a day off
ALWAYS = 0.97
PRIOR_DAYS = 10.0  # that a weekday is like the other working days, or the other days off


def kinds_of(workdays: Workdays) -> Indices:
    weekdays = (workdays.first_day + workdays.places + 3) % 7
    return np.asarray(weekdays + 7 * ~workdays.is_working[workdays.places])


def fit_activity(kinds: Indices, is_active: np.ndarray, weights: Array) -> Array:
    """By kind of day. A payday, on which it cannot be seen, has no weight."""
    days, active = (
        np.bincount(kinds, each, KINDS).reshape(2, 7) for each in (weights, weights * is_active)
    )
    overall = active.sum() / max(days.sum(), 1e-300)
    alike = (active.sum(axis=1) + 0.2 * overall) / (days.sum(axis=1) + 0.2)
    chances = ((active + PRIOR_DAYS * alike[:, None]) / (days + PRIOR_DAYS)).ravel()
    return np.where(chances > ALWAYS, 1.0, chances)
