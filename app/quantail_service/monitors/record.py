"""A monitor's one record of history, as a refresh reads it. All else is derived from this."""

import math
import struct
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from sqlalchemy import select

from quantail.backtesting.regulatory import YEAR
from quantail_service.monitors.schemas import Figure
from quantail_service.monitors.tables import ActualRow, FigureRow, MonitorRow, OutcomeRow
from quantail_service.storage.database import Document
from quantail_service.web.context import AnySelect, Context

Quantiles = dict[float, float]  # VaR by level; NaN where the fit failed
_PAIR = struct.Struct("<dd")


def quantiles_of(figure: Figure) -> Quantiles:
    missing = dict.fromkeys(figure.missing_levels, math.nan)
    return missing | {row.level: row.tested.value_at_risk for row in figure.risk}


def money_of(risk: Sequence[Document]) -> Quantiles:
    """From a stored figure's rows. It is empty if the monitor had no exposure."""
    return {row["level"]: row["money"]["value_at_risk"] for row in risk if row.get("money")}


def packed(quantiles: Quantiles) -> bytes:
    return b"".join(_PAIR.pack(*each) for each in quantiles.items())


class EraEnd(NamedTuple):
    """The last revision of an era, by which its series is known if it comes back."""

    era: int
    revision: int
    day_offset: int
    is_short: bool
    horizon: int = 1


class Bookmark(NamedTuple):
    """Where the record has got to in the series."""

    recorded_revision: int
    recorded_day: int  # that revision's last
    recorded_digest: str  # of that revision; if empty, the whole record is gone over
    first_day: int  # of the record
    open_from: int  # the first day that matters if the series has only grown
    day_offset: int
    era: int
    past_eras: list[EraEnd]  # the latest few, oldest first

    @classmethod
    def of(cls, row: MonitorRow) -> "Bookmark":
        stored = cls(*(getattr(row, name) for name in cls._fields))
        return stored._replace(past_eras=[EraEnd(*each) for each in row.past_eras])


class Forecast(NamedTuple):
    era: int
    quantiles: Quantiles
    origin: str = ""
    fingerprint: str = ""
    positions: int | None = None  # a portfolio's revision
    money: Quantiles | None = None  # at the monitor's exposure; read only where there are actuals


class Loss(NamedTuple):
    era: int
    date: date | None
    loss: float | None
    horizon: int = 1
    positions: int | None = None

    def is_close(self, other: "Loss", tolerance: float) -> bool:
        if self.loss is None or other.loss is None:
            return self.loss == other.loss
        own, others = ((x.era, x.date, x.positions) for x in (self, other))
        return own == others and abs(self.loss - other.loss) <= tolerance


class Actual(NamedTuple):
    """What the desk reported for the days of an outcome. The loss is None if it is missing."""

    series_name: str
    date: date
    loss: float | None


def judged(
    editions: Sequence[Forecast], era: int, positions: int | None, level: float
) -> int | None:
    """Which edition stands for a day: the first with a figure, or else the first that failed.

    It is None where the level was not monitored on that day.
    """
    tried = [
        i
        for i, each in enumerate(editions)
        if (each.era, each.positions) == (era, positions) and level in each.quantiles
    ]
    good = (i for i in tried if not math.isnan(editions[i].quantiles[level]))
    return next(good, tried[0] if tried else None)


@dataclass(slots=True)
class Day:
    """The editions of its figure, its outcome and its actual loss, oldest first."""

    forecasts: list[Forecast] = field(default_factory=list)
    outcomes: list[Loss] = field(default_factory=list)
    actuals: list[Actual] = field(default_factory=list)

    @property
    def outcome(self) -> Loss | None:
        return self.outcomes[-1] if self.outcomes and self.outcomes[-1].loss is not None else None

    @property
    def has_money(self) -> bool:
        """Whether the monitor had an exposure when it made the day's first figure, if any."""
        made = (x for x in self.forecasts if not all(map(math.isnan, x.quantiles.values())))
        return next((bool(each.money) for each in made), True)

    def actual(self, series_name: str | None) -> Actual | None:
        return next((x for x in reversed(self.actuals) if x.series_name == series_name), None)

    def newest(self, era: int) -> Forecast | None:
        return next((each for each in reversed(self.forecasts) if each.era == era), None)

    def is_closed(self, era: int) -> bool:
        """Its outcome is of an earlier series, and stays. That of a later one, now undone, goes."""
        return self.outcome is not None and self.outcome.era < era

    def value_at_risk(self, era: int, positions: int | None, level: float) -> float | None:
        edition = judged(self.forecasts, era, positions, level)
        return None if edition is None else self.forecasts[edition].quantiles[level]


Record = dict[int, Day]


def last_year(record: Record) -> list[tuple[int, Loss]]:
    """The latest 250 days that have an outcome."""
    return [(day, found) for day in sorted(record) if (found := record[day].outcome)][-YEAR:]


def read(context: Context, names: Collection[str], *, is_whole: bool) -> Mapping[str, Record]:
    """Each monitor's record: all of it, or from its bookmark's `open_from` on."""

    def rows(table: type[FigureRow | OutcomeRow], *columns: str) -> AnySelect:
        query = select(table.monitor_name, table.day, *(getattr(table, each) for each in columns))
        if not is_whole:
            query = query.join(MonitorRow).where(table.day >= MonitorRow.open_from)
        return query.where(table.monitor_name.in_(names)).order_by(table.edition)

    records: dict[str, defaultdict[int, Day]] = {name: defaultdict(Day) for name in names}
    figures = rows(FigureRow, "era", "quantiles", "origin", "fingerprint", "positions_revision")
    for name, day, *figure in context.rows(figures):
        era, quantiles, origin, fingerprint, positions = figure
        by_level, of_losses = dict(_PAIR.iter_unpack(quantiles)), fingerprint.partition(" ")[0]
        records[name][day].forecasts.append(Forecast(era, by_level, origin, of_losses, positions))
    outcomes = rows(OutcomeRow, "era", "loss_date", "loss", "horizon", "positions_revision")
    for name, day, *outcome in context.rows(outcomes):
        records[name][day].outcomes.append(Loss(*outcome))
    return {name: dict(record) for name, record in records.items()}


def read_with_actuals(context: Context, name: str) -> Record:
    """One whole record, with the desk's losses, and its figures in money to set them against."""
    record = read(context, [name], is_whole=True)[name]
    figures = select(FigureRow.day, FigureRow.edition, FigureRow.figure["risk"])
    for day, edition, risk in context.rows(figures.where(FigureRow.monitor_name == name)):
        if (money := money_of(risk)) and edition < len(record.get(day, Day()).forecasts):
            forecasts = record[day].forecasts
            forecasts[edition] = forecasts[edition]._replace(money=money)
    actuals = select(ActualRow.day, ActualRow.series_name, ActualRow.loss_date, ActualRow.loss)
    for day, *actual in context.rows(
        actuals.filter_by(monitor_name=name).order_by(ActualRow.edition)
    ):
        if day in record:  # or another refresh has written since, and this one will be dropped
            record[day].actuals.append(Actual(*actual))
    return record
