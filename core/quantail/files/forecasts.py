"""A table of someone else's forecasts: a row for each day, with its outcome and its VaR."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from quantail.base import Days
from quantail.errors import Caveat, InputError, first_of_each
from quantail.files.content import Asked, FileContent
from quantail.files.options import Short, TableOptions
from quantail.files.reader import table_of
from quantail.files.tables import labels
from quantail.files.tables.grid import folded
from quantail.files.tables.layout import Table
from quantail.files.tables.ragged import require_aligned
from quantail.files.tables.roles import Roles, date_columns, dates_for
from quantail.files.tables.series import series_of
from quantail.files.unpacking import members

VAR = re.compile(r"(?<![a-z])(var|lar|value at risk)(?![a-z])")
ES = re.compile(r"(?<![a-z])(es|cvar|tvar|etl|shortfall)(?![a-z])")
PNL = re.compile(r"\b(pnl|p l|pl|profits?|gains?|income|revenues?|returns?|apl|hpl|rtpl)\b")
# Only as a whole header: beside a word that is not known, "loss" may well be the negative side.
LOSS = re.compile(
    r"^((actual|reali[sz]ed|observed|daily|hypothetical|(risk )?theoretical|portfolio) )*loss(es)?$"
)
THEORETICAL = re.compile(r"\b(rtpl|rt (pnl|p l|pl)|theoretical)\b")
OF_THE_DESK = re.compile(r"\b(actual|hypothetical)\b")
ACTUAL = re.compile(r"\b(apl|actual)\b")
LOSS_FIRST = re.compile(r"\bloss(es)? .*\b(gain|profit)")
ABOUT_A_FIGURE = re.compile(
    r"\b(limit|budget|target|usage|utili[sz]ation|breach|exception|cumulative|ytd|mtd)(e?s)?\b"
)
LEVEL = re.compile(r"(?<!\d)(9\d)[.,_]?(\d{0,2})(?!\d|[ -]?d(?:ays?)?\b)", re.IGNORECASE)
HORIZON = re.compile(r"(?<!\d)(\d{1,3})[ -]?d(?:ays?)?(?![a-z])", re.IGNORECASE)
# A number of days in a header, as in `VaR 10d`, is the horizon if it is at most this. A larger one,
# such as 250, is taken for the window. The bound is a judgement.
LONGEST_HORIZON = 30


class ForecastOptions(TableOptions):
    """Each is needed only where the headers leave a doubt, and the error then names it."""

    pnl_column: Short | None = Field(None, description="The outcomes, if a gain is positive.")
    loss_column: Short | None = Field(None, description="The outcomes, if a loss is positive.")
    theoretical_pnl_column: Short | None = Field(
        None, description="The risk model's own P&L, for the attribution test. A gain is positive."
    )
    theoretical_loss_column: Short | None = Field(None, description="The same, if a loss is.")
    var_column: Short | None = None
    es_column: Short | None = Field(None, description="At the level of the VaR.")
    rival_columns: list[Short] = Field([], max_length=19, description="Other VaRs, to be ranked.")
    var_sign: Literal["positive", "negative"] | None = Field(
        None, description="`negative` where VaR and ES are written as P&L."
    )


Column = pd.Series | np.ndarray


@dataclass(frozen=True)
class Forecasts:
    """As `validate` takes them: a loss is positive."""

    losses: Column
    value_at_risk: Column
    expected_shortfall: Column | None
    rivals: dict[str, Column]
    columns: dict[str, str]  # the header that was read for each part
    warnings: tuple[Caveat, ...]
    theoretical_losses: Column | None = None

    def attribution_caveats(self) -> Iterator[Caveat]:
        header = self.columns.get("pnl") or self.columns["losses"]
        if self.theoretical_losses is not None and ACTUAL.search(folded(header)):
            yield Caveat(
                code="attribution_against_actual",
                message=f"The P&L attribution test was made against {header!r}. Basel's is against "
                "the hypothetical P&L: for that, name its column as `pnl_column` or `loss_column`.",
            )


def read_forecasts(content: bytes, options: ForecastOptions) -> Forecasts:
    asked = Asked("losses", options.for_a_series())
    table, warnings = table_of(members(content, options.member), asked)
    filters, every = labels.filters_of(table, options.where), date_columns(table)
    dates = dates_for(table, asked, every, None)
    free = [
        c for c in table.columns if c not in {*every, *dates, *filters} and table.has_numbers(c)
    ]
    parts = _parts(table, free, options)
    rivals = [table.named(name, "rival_columns") for name in options.rival_columns]
    used = [*parts.values(), *rivals]
    if len({*used}) < len(used):
        raise InputError("invalid_request", "Name each column once.")
    require_aligned(table, max(used))
    found = {c: series_of(table, Roles(dates, c), filters, asked) for c in used}
    warnings += [caveat for each in found.values() for caveat in each.warnings]
    if not dates and any(each.code == "rows_skipped" for each in warnings):
        raise InputError("dates_required", "A table with empty cells needs a column of dates.")
    sign = _sign(found[parts["value_at_risk"]], options)
    days = _every_day(table, dates[0], filters, options) if dates else None

    def column(place: int, factor: int) -> Column:
        values = factor * found[place].numbers
        if days is None:
            return values
        if not (own := pd.Series(values, found[place].days)).index.is_unique:
            raise InputError(
                "repeated_date",
                "A date is repeated. For one desk among several, set `where=COLUMN:VALUE`.",
            )
        return own.reindex(days)

    def losses(prefix: str) -> Column:
        gains = parts.get(f"{prefix}pnl")
        return column(parts[f"{prefix}losses"], 1) if gains is None else column(gains, -1)

    return Forecasts(
        losses(""),
        column(parts["value_at_risk"], sign),
        column(parts["expected_shortfall"], sign) if "expected_shortfall" in parts else None,
        {table.label(c): column(c, sign) for c in rivals},
        {part: table.label(c) for part, c in parts.items()},
        first_of_each(warnings),
        losses("theoretical_") if any(part.startswith("theoretical_") for part in parts) else None,
    )


def _parts(table: Table, free: list[int], options: ForecastOptions) -> dict[str, int]:
    def has(pattern: re.Pattern[str], column: int) -> bool:
        return any(map(pattern.search, table.names(column)))

    def headed(pattern: re.Pattern[str]) -> list[int]:
        return [c for c in free if has(pattern, c) and not has(ABOUT_A_FIGURE, c)]

    shortfalls = headed(ES)
    quantiles = [c for c in headed(VAR) if c not in shortfalls]
    if options.var_column:
        quantile = table.named(options.var_column, "var_column")
    elif len(quantiles) == 1:
        quantile = quantiles[0]
    else:
        cause = "It is not clear which column holds the VaR."
        raise table.doubt("ambiguous_column", cause, "var_column", quantiles or free)
    others = [c for c in free if c not in {quantile, *quantiles, *shortfalls}]
    gains = [c for c in headed(PNL) if c in others and not has(LOSS_FIRST, c)]
    # Where VaR is written as a P&L, a column of losses may be too.
    trusted = [] if options.var_sign == "negative" else others
    losses = [c for c in headed(LOSS) if c in trusted and not has(PNL, c)]
    theoretical = _theoretical(table, [c for c in headed(THEORETICAL) if c in others], options)
    is_named = options.theoretical_pnl_column or options.theoretical_loss_column
    # A theoretical P&L that stands alone is the outcome.
    if is_named or {*gains, *losses, *headed(OF_THE_DESK)} & {*others} - {theoretical}:
        gains, losses, others = (
            [c for c in x if c != theoretical] for x in (gains, losses, others)
        )
    parts = {**_outcome(table, gains, losses, others, options), "value_at_risk": quantile}
    if theoretical is not None and (is_named or theoretical not in parts.values()):
        parts[_theoretical_part(table, theoretical, "pnl" in parts, options)] = theoretical
    # An ES of another level, as the FRTB's 97.5% beside a VaR of 99%, must not be taken unasked.
    alike = [c for c in shortfalls if _digits(table, c) == _digits(table, quantile)]
    if options.es_column:
        parts["expected_shortfall"] = table.named(options.es_column, "es_column")
    elif len(alike) == 1 and (len(quantiles) == 1 or _digits(table, quantile)):
        parts["expected_shortfall"] = alike[0]
    return parts


def _theoretical(table: Table, headed: list[int], options: ForecastOptions) -> int | None:
    """The column of the risk model's own P&L, if one is named, or just one is headed so."""
    gains, losses = options.theoretical_pnl_column, options.theoretical_loss_column
    if gains and losses:
        raise InputError(
            "invalid_request", "Set theoretical_pnl_column or theoretical_loss_column, not both."
        )
    if named := gains or losses:
        return table.named(named, f"theoretical_{'pnl' if gains else 'loss'}_column")
    return headed[0] if len(headed) == 1 else None


def _theoretical_part(table: Table, column: int, are_gains: bool, options: ForecastOptions) -> str:
    """Unless an option or its header gives its sign, it is that of the outcomes."""
    header = folded(table.title(column))
    if options.theoretical_pnl_column or options.theoretical_loss_column:
        are_gains = bool(options.theoretical_pnl_column)
    elif PNL.search(header) and not LOSS_FIRST.search(header):
        are_gains = True
    elif LOSS.search(header) and options.var_sign != "negative":
        are_gains = False
    return "theoretical_pnl" if are_gains else "theoretical_losses"


def _outcome(
    table: Table, gains: list[int], losses: list[int], others: list[int], options: ForecastOptions
) -> dict[str, int]:
    if options.pnl_column and options.loss_column:
        raise InputError("invalid_request", "Set pnl_column or loss_column, not both.")
    if options.pnl_column:
        return {"pnl": table.named(options.pnl_column, "pnl_column")}
    if options.loss_column:
        return {"losses": table.named(options.loss_column, "loss_column")}
    if len(gains + losses) == 1:
        return {"pnl": gains[0]} if gains else {"losses": losses[0]}
    if not (gains or losses):
        gains = losses = others
    choices = [
        f"{option}={table.label(c)}"
        for option, own in (("pnl_column", gains), ("loss_column", losses))
        for c in own[:20]
    ]
    raise InputError(
        "ambiguous_column",
        "It is not clear which column holds the outcomes. Set `pnl_column` if a gain is positive "
        f"in it, or `loss_column` if a loss is: {', '.join(choices) or 'none is left'}.",
        choices,
    )


def _digits(table: Table, column: int) -> list[str]:
    return re.findall(r"\d+", table.title(column))


def _sign(quantiles: FileContent, options: ForecastOptions) -> int:
    if options.var_sign is None and np.median(quantiles.numbers) < 0:
        raise InputError(
            "ambiguous_signs",
            "The VaR is mostly below zero. If it is written as a P&L, set `var_sign=negative`. "
            "If it really forecasts gains, set `var_sign=positive`.",
            ["var_sign=negative", "var_sign=positive"],
        )
    return -1 if options.var_sign == "negative" else 1


def _every_day(table: Table, when: int, filters: labels.Filters, options: ForecastOptions) -> Days:
    """Also those whose cells are empty, which a validator must judge."""
    is_kept = table.dates(when).is_date.copy()
    for column, value in filters.items():
        is_kept &= labels.is_labelled(table, column, value)
    return np.unique(table.dates(when).days(np.flatnonzero(is_kept), options.date_order)[0])


def header_caveats(header: str, level: float, horizon: int) -> Iterator[Caveat]:
    """Where the VaR's header, such as "VaR 95% 10d", names another level or horizon."""
    levels = [float("0." + "".join(each)) for each in LEVEL.findall(header)]
    horizons = [days for days in map(int, HORIZON.findall(header)) if days <= LONGEST_HORIZON]
    if (levels and level not in levels) or (horizons and horizon not in horizons):
        yield Caveat(
            code="header_disagrees",
            message=f"The column {header!r} was tested at the level {level:.10g} and a horizon of "
            f"{horizon}. If its header is right, set `level` and `horizon` to match.",
        )
