"""Stored copulas: saving one, and choosing a fit from it for a portfolio."""

from collections.abc import Sequence

from quantail import InputError
from quantail.portfolio.copulas.comparison import Copula, CopulaComparison
from quantail.portfolio.drawing import CopulaChoice
from quantail_service.events import recording
from quantail_service.portfolios.schemas import PortfolioCopula, StoredCopula
from quantail_service.portfolios.tables import COPULAS, CopulaRow, SourceRow
from quantail_service.web.context import Context, Transaction
from quantail_service.web.paging import Page, Paging

Origin = tuple[str | None, int | None]  # a series' name and revision, if it is a stored one


def add(transaction: Transaction, comparison: CopulaComparison, origins: Sequence[Origin]) -> str:
    names, revisions = zip(*origins, strict=True)
    sources = {"series_names": names, "revisions": revisions}
    row = CopulaRow(sources=sources, comparison=comparison.model_dump(mode="json"))
    recording.add(transaction, COPULAS, row)
    pin(transaction, origins, copula_id=row.id)
    return row.id


def pin(transaction: Transaction, origins: Sequence[Origin], **owner: str) -> None:
    """Keep these revisions from being deleted while their owner stands."""
    transaction.session.add_all(
        SourceRow(series_name=name, revision=at, **owner) for name, at in origins if name
    )


def read(context: Context, copula_id: str) -> StoredCopula:
    return _show(COPULAS.find(context, copula_id))


def page(context: Context, paging: Paging) -> Page[StoredCopula]:
    return paging.page(context, COPULAS.listed(context), _show)


def _show(row: CopulaRow) -> StoredCopula:
    return StoredCopula(**row.comparison, **row.sources, **row.provenance)


def chosen(
    context: Context, asked: PortfolioCopula, names: list[str | None]
) -> CopulaChoice | Copula:
    if asked.id is None:
        return asked
    stored = read(context, asked.id)
    distinct = list(dict.fromkeys(names))
    if None not in distinct + stored.series_names and distinct != stored.series_names:
        raise InputError(
            "copula_mismatch",
            f"The copula is of {stored.series_names}. Give positions in that order.",
        )
    for fit in stored.fits:
        named = "family" not in asked.model_fields_set or fit.family == asked.family
        if named and asked.rotation in (None, fit.rotation):
            return fit.copula
    raise InputError("copula_mismatch", "The stored copula has no fit of that family and rotation.")
