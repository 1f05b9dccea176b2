"""Payments that the user knows: past ones leave the fit, and future ones join the forecast."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from quantail.base import Amount, Array, Date, Days, Spec
from quantail.errors import Caveat, InputError
from quantail.formatting import amount
from quantail.models.fitted import FittedModel
from quantail.series.losses import ROUNDING, Losses
from quantail.series.schedule import is_daily

ALIKE = 2.0  # amounts within this factor may be one payment
STANDS_OUT = 0.99  # larger than this share of the flows


class KnownFlow(Spec):
    """One that is dated on a day off counts on the next business day."""

    date: Date
    amount: Amount = Field(description="As a cash flow: an outflow is negative.")
    label: Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f]*$")] | None = None


KnownFlowLike = KnownFlow | Mapping[str, Any]
KnownFlows = Annotated[
    tuple[KnownFlow, ...],
    Field(
        max_length=5000,
        description="Payments that you know. Past ones are taken out before fitting, and future "
        "ones put into the forecast.",
    ),
]


def without_known(losses: Losses, flows: Sequence[KnownFlow]) -> Losses:
    """These very losses, if none of the flows is among them."""
    if not (known := _past(losses, flows)).any():
        return losses
    left = losses.values - known
    return losses.with_values(np.where(np.abs(left) > ROUNDING * np.abs(known), left, 0.0))


def known_losses(flows: Sequence[KnownFlow], like: Losses, schedule: Days | None) -> Array:
    """On each day of a schedule."""
    if like.measure != "LaR" or schedule is None:
        raise InputError(
            "invalid_request", "known_flows are for cash_flows or balances with daily dates."
        )
    amounts = np.bincount(_days(flows, schedule), [x.amount for x in flows], len(schedule) + 1)
    return np.asarray(amounts[1:-1] if like.is_short else 0 - amounts[1:-1], np.float64)


def by_day(flows: Sequence[KnownFlow], schedule: Days) -> list[tuple[KnownFlow, ...]]:
    found: list[list[KnownFlow]] = [[] for _ in range(len(schedule) + 1)]
    for flow, day in zip(flows, _days(flows, schedule).tolist(), strict=True):
        found[day].append(flow)
    return [tuple(each) for each in found[1:-1]]


def known_flow_caveats(
    flows: Sequence[KnownFlow], fitted: FittedModel, schedule: Days | None
) -> Iterator[Caveat]:
    """`fitted` has had the past ones taken out."""
    if not flows or schedule is None:
        return
    left = fitted.losses
    before = np.abs(left.values + (known := _past(left, flows)))
    is_new = np.abs(left.values) > np.maximum(ALIKE * before, np.quantile(before, STANDS_OUT))
    if (odd := np.flatnonzero(is_new & (known != 0))).size:
        yield Caveat(
            code="known_flow_not_seen",
            message=f"The series shows no such flow as the known one {left.place(odd[-1])}, so "
            "taking it out has left its opposite. Check its date, and that an outflow is negative.",
        )
    volatility, days = fitted.pairs[0].volatility, by_day(flows, schedule)
    chances = volatility.payment_chances(schedule)
    for payment, due in zip(volatility.recurring_payments(), chances, strict=True):
        for flow in (each for day in np.flatnonzero(due) for each in days[day]):
            if 1 / ALIKE < flow.amount / payment.amount * (-1 if left.is_short else 1) < ALIKE:
                yield Caveat(
                    code="known_flow_counted_twice",
                    message=f"The known flow of {amount(flow.amount)} on {flow.date} comes on top "
                    f"of a payment that was learnt. {payment.description}. If they are one, leave "
                    "it out, or send all its past dates as known flows too.",
                )


def _past(losses: Losses, flows: Sequence[KnownFlow]) -> Array:
    if not flows:
        return np.zeros(1)
    dates = losses.dates if is_daily(losses.dates) else None
    return known_losses(flows, losses, None if dates is None else np.append(dates[0] - 1, dates))


def _days(flows: Sequence[KnownFlow], schedule: Days) -> np.ndarray:
    """Each flow's place in the schedule; 0 if it is before its days, and its length if after."""
    return np.searchsorted(schedule, np.array([each.date for each in flows], "datetime64[D]"))
