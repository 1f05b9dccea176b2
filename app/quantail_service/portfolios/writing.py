"""Storing positions: their series are found, their values reconciled, and their date settled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from quantail import Caveat, InputError
from quantail.files.holdings.content import HoldingsFile
from quantail.portfolio.book import MOST_POSITIONS
from quantail.portfolio.books.market import day_number
from quantail.portfolio.books.stress_tests import Explanations
from quantail.portfolio.books.values import Values, coverage_caveats
from quantail.portfolio.matching import Wanted, wanted_of
from quantail.portfolio.naming import series_names
from quantail.portfolio.positions import label_of
from quantail.series.stray_dates import latest_possible_date
from quantail_service.portfolios import finding, loading, store
from quantail_service.portfolios.schemas import (
    DatedBy,
    PortfolioData,
    PortfolioFileQuery,
    PortfolioInfo,
    Receipt,
)
from quantail_service.portfolios.tables import PORTFOLIOS, PortfolioRevisionRow
from quantail_service.storage.database import Document
from quantail_service.web.conditions import UNCONDITIONAL, Conditions
from quantail_service.web.context import AnyRow, Context, Transaction

TO_RECONCILE = {"market_value", "currency", "unpriced"}


@dataclass(frozen=True)
class PortfolioWriter:
    """`published_since` names a book's monitors that have a figure for a day, or a later one."""

    context: Context
    on_change: Callable[[Transaction, Sequence[str]], None] = lambda *_: None
    published_since: Callable[[Context, str, date], Sequence[str]] = lambda *_: ()

    def put(
        self, name: str, data: PortfolioData, conditions: Conditions = UNCONDITIONAL
    ) -> tuple[PortfolioInfo, bool]:
        """The portfolio as it then stands, and whether it is new."""
        wanted = [Wanted(each.stored()) for each in data.positions]
        given = data.model_dump(mode="json", include={*Explanations.model_fields})
        kept = {field: value for field, value in given.items() if value is not None}
        return self._put(name, data, wanted, kept, None, conditions)

    def put_file(
        self, name: str, file: HoldingsFile, asked: PortfolioFileQuery, conditions: Conditions
    ) -> tuple[PortfolioInfo, bool]:
        if len(file.holdings) > MOST_POSITIONS:
            raise InputError("too_much_work", f"A book holds at most {MOST_POSITIONS:,} positions.")
        if not asked.effective_date and file.as_of and file.as_of > latest_possible_date():
            raise InputError(
                "invalid_date",
                f"The file is dated {file.as_of}, which has not come yet. Set `effective_date`.",
            )
        old = self._latest(name)
        currency = asked.currency or (old and old.currency) or file.currency
        asked = asked.model_copy(update={"currency": currency})
        return self._put(name, asked, wanted_of(file, currency), {}, file, conditions)

    def _latest(self, name: str) -> PortfolioRevisionRow | None:
        is_stored = PORTFOLIOS.get(self.context, name) is not None
        return PORTFOLIOS.revision(self.context, name) if is_stored else None

    def _put(
        self,
        name: str,
        asked: PortfolioData | PortfolioFileQuery,
        wanted: Sequence[Wanted],
        kept: Document,
        file: HoldingsFile | None,
        conditions: Conditions,
    ) -> tuple[PortfolioInfo, bool]:
        day = asked.effective_date or (file.as_of if file else None)
        new = self._revision(self._latest(name), asked, wanted, kept, day)
        new.doubts += [each.model_dump() for each in file.warnings] if file else []
        told = self._reconciled(new)
        new.coverage = told.get("coverage", 1.0)
        with self.context.writing() as transaction:
            info, is_new, has_traded = store.put(transaction, name, new, conditions)
            self.on_change(transaction, [name])
        dated_by: DatedBy = "request" if asked.effective_date else "file" if day else "latest_price"
        warnings = told.pop("warnings", [*file.warnings] if file else [])
        if has_traded and info.effective_date:
            monitors = self.published_since(self.context, name, info.effective_date)
            warnings += _restatement_caveats(monitors, info.effective_date, is_assumed=not day)
        if file:
            told |= {"market_value": file.market_value, "left_out": file.left_out}
        receipt = Receipt(**told, dated_by=dated_by if info.effective_date else "start")
        return info.model_copy(update={"receipt": receipt, "warnings": warnings}), is_new

    def _revision(
        self,
        old: PortfolioRevisionRow | None,
        asked: PortfolioData | PortfolioFileQuery,
        wanted: Sequence[Wanted],
        kept: Document,
        day: date | None,
    ) -> PortfolioRevisionRow:
        """What the request leaves out stays as it was."""
        unpriced = asked.unpriced or (old.unpriced if old else "refuse")
        currency = asked.currency or (old.currency if old else None)
        found = finding.found(self.context, wanted, currency, unpriced)
        series = finding.described(self.context, series_names(found.positions))
        _require_usable(found.positions, series)
        latest = max((each.last_date for each in series.values()), default=None)
        explanations = Explanations.parse((old.kept if old else {}) | kept)
        explanations = finding.with_own_names(self.context, explanations)
        return PortfolioRevisionRow(
            revision=0,
            effective_date=day,
            currency=found.currency,
            label=asked.label or (old.label if old else None),
            count=len(found.positions),
            positions=found.positions,
            valued_on=day or (latest and min(latest, latest_possible_date())),
            rate_names=found.rate_names,
            doubts=[each.model_dump() for each in found.doubts],
            unpriced=unpriced,
            kept=explanations.model_dump(mode="json", exclude_defaults=True),
        )

    def _reconciled(self, new: PortfolioRevisionRow) -> dict[str, Any]:
        """Fields of the receipt. A plain book's prices are not read, to store it quickly."""
        if all(TO_RECONCILE.isdisjoint(each) for each in new.positions):
            return {}
        ledger = loading.stored_ledger(self.context, [new])
        market, holdings = ledger.market, ledger.revisions[0]
        if market.instruments:
            last = market.column_of(day_number(new.valued_on or latest_possible_date()))
            values = Values.of(ledger.snapshot(max(last, 0)))
        else:
            values = Values.of_cash(holdings)
        warnings = [*holdings.caveats, *coverage_caveats(values)]
        return {**vars(values.summary), "rates": holdings.rates, "warnings": warnings}


def _restatement_caveats(monitors: Sequence[str], day: date, is_assumed: bool) -> list[Caveat]:
    message = (
        f"The positions are held from the close of {day}, for which {', '.join(monitors[:5])} had "
        "published a figure already. That is restated."
    )
    if is_assumed:
        message += (
            " No date was given, so it is that of the latest price. If they are a later day's, "
            f"send the positions of {day} again, and then these, each with its effective_date."
        )
    return [Caveat(code="restates_figures", message=message)] * bool(monitors)


def _require_usable(positions: Sequence[Document], series: dict[str, AnyRow]) -> None:
    if undated := [name for name, each in series.items() if each.last_date is None]:
        raise InputError(
            "dates_required", f"A stored portfolio needs dates, and {undated[0]!r} has none."
        )
    for index, each in enumerate(positions):
        own, fx = (series.get(each.get(x, "")) for x in ("series_name", "fx_series_name"))
        fault = None
        if fx and fx.kind != "prices":
            fault = "An exchange rate is a series of positive prices."
        if own and "quantity" in each and own.kind == "returns":
            fault = "Returns give no price to value a quantity at. Send an exposure."
        if fault:
            raise InputError(
                "invalid_request", f"{label_of(index, each.get('series_name'))}: {fault}"
            )
