"""Payments that the user knows of, such as a tax bill, and that need no forecast.

A day's cash flow is taken as its known flows plus a random rest. Past known flows are subtracted
before the model is fitted, so that it describes the rest alone. Future ones are added to the
forecast on their days. A flow that is dated on a day off counts on the next business day.
"""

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

# Two amounts within this factor of each other may be the same payment. It is a judgement, wide
# enough for a bill that varies, and it only decides warnings.
SAME_PAYMENT_FACTOR = 2.0
# What is left after a known flow is subtracted is suspect only if it is above this quantile of the
# sizes of all flows. It is a judgement: anything smaller hardly moves the tail.
LARGE_FLOW_QUANTILE = 0.99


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
    """The losses less the known flows that fall on their days.

    A rest that is only rounding becomes exactly 0. If no flow falls there, the result is the very
    object that was given.
    """
    if not (known := _past(losses, flows)).any():
        return losses
    left = losses.values - known
    return losses.with_values(np.where(np.abs(left) > ROUNDING * np.abs(known), left, 0.0))


def known_losses(flows: Sequence[KnownFlow], like: Losses, schedule: Days | None) -> Array:
    """The sum of the known flows on each day of a schedule, as a loss. Shape (days,).

    Args:
        flows: The known payments, past and future. An outflow is negative. Those outside the
            schedule are ignored.
        like: The series' losses, which say whose side is taken. An outflow is a positive loss,
            unless they are of a short position.
        schedule: The day before the first, and then each day. Shape (days + 1,). None, for a series
            that is not daily, is an error.
    """
    if like.measure != "LaR" or schedule is None:
        raise InputError(
            "invalid_request", "known_flows are for cash_flows or balances with daily dates."
        )
    amounts = np.bincount(_days(flows, schedule), [x.amount for x in flows], len(schedule) + 1)
    return np.asarray(amounts[1:-1] if like.is_short else 0 - amounts[1:-1], np.float64)


def by_day(flows: Sequence[KnownFlow], schedule: Days) -> list[tuple[KnownFlow, ...]]:
    """Sort the flows into a tuple for each day of a schedule, and drop those outside it.

    Args:
        flows: The known payments, past and future. An outflow is negative.
        schedule: The day before the first, and then each day. Shape (days + 1,).
    """
    found: list[list[KnownFlow]] = [[] for _ in range(len(schedule) + 1)]
    for flow, day in zip(flows, _days(flows, schedule).tolist(), strict=True):
        found[day].append(flow)
    return [tuple(each) for each in found[1:-1]]


def known_flow_caveats(
    flows: Sequence[KnownFlow], fitted: FittedModel, schedule: Days | None
) -> Iterator[Caveat]:
    """Warn of a past flow that the series does not show, and of a future one counted twice.

    The first shows as a loss that subtracting the flow has made much larger. The second is a known
    flow on the day of a recurring payment of like size that the model has learnt.

    Args:
        flows: The known payments, past and future. An outflow is negative.
        fitted: The model, fitted to the losses less the past flows.
        schedule: The day before the forecast, and then its days. Shape (days + 1,).
    """
    if not flows or schedule is None:
        return
    left = fitted.losses
    before = np.abs(left.values + (known := _past(left, flows)))
    is_new = np.abs(left.values) > np.maximum(
        SAME_PAYMENT_FACTOR * before, np.quantile(before, LARGE_FLOW_QUANTILE)
    )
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
            if (
                1 / SAME_PAYMENT_FACTOR
                < flow.amount / payment.amount * (-1 if left.is_short else 1)
                < SAME_PAYMENT_FACTOR
            ):
                yield Caveat(
                    code="known_flow_counted_twice",
                    message=f"The known flow of {amount(flow.amount)} on {flow.date} comes on top "
                    f"of a payment that was learnt. {payment.description}. If they are one, leave "
                    "it out, or send all its past dates as known flows too.",
                )


def _past(losses: Losses, flows: Sequence[KnownFlow]) -> Array:
    """The known loss on each day of the series, of shape (n,); or a single 0 if there are no flows.

    Args:
        losses: The series' n losses.
        flows: The known payments, past and future. An outflow is negative.
    """
    if not flows:
        return np.zeros(1)
    dates = losses.dates if is_daily(losses.dates) else None
    return known_losses(flows, losses, None if dates is None else np.append(dates[0] - 1, dates))


def _days(flows: Sequence[KnownFlow], schedule: Days) -> np.ndarray:
    """Each flow's day in the schedule, from 1; 0 if it is earlier, and days + 1 if it is later.

    Args:
        flows: The known payments, past and future. An outflow is negative.
        schedule: The day before the first, and then each day. Shape (days + 1,).
    """
    return np.searchsorted(schedule, np.array([each.date for each in flows], "datetime64[D]"))
