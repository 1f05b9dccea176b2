"""Finding the stored series that positions name, and the rates that their currencies need."""

from collections.abc import Collection, Sequence
from typing import TypeVar

from sqlalchemy import and_, select

from quantail import InputError
from quantail.portfolio.books.rates import Listing
from quantail.portfolio.books.stress_tests import Explanations
from quantail.portfolio.matching import PROXY, Catalogue, Matched, Wanted, matched
from quantail.portfolio.naming import NAMES, own_names
from quantail_service.series.tables import SERIES, RevisionRow, SeriesRow
from quantail_service.web.context import AnyRow, Context
from quantail_service.web.resources import AT_ONCE

Asked = TypeVar("Asked", bound=Explanations)

CURRENT_SERIES = and_(
    SeriesRow.name == RevisionRow.series_name, SeriesRow.revision == RevisionRow.revision
)
_DESCRIBED = (getattr(RevisionRow, each) for each in Listing._fields[1:])
_LISTINGS = select(SeriesRow.name, *_DESCRIBED).join(RevisionRow, CURRENT_SERIES)


def found(
    context: Context, wanted: Sequence[Wanted], currency: str | None, unpriced: str
) -> Matched:
    try:
        return matched(wanted, _catalogue(context, wanted, currency, unpriced), currency, unpriced)
    except InputError as error:
        if error.code != "series_not_found":
            raise
        raise SERIES.not_found_as(error) from None


def with_own_names(context: Context, asked: Asked) -> Asked:
    """A shock finds its series as a holding does."""
    if not (names := sorted(asked.shocked_names)):
        return asked
    catalogue = _catalogue(context, [Wanted({"series_name": x}) for x in names], None, "refuse")
    return asked.with_own_names({name: catalogue.find(name) or name for name in names})


def described(context: Context, names: Collection[str]) -> dict[str, AnyRow]:
    """The fields of a `Listing`, for those of these series that exist."""
    ordered, query = sorted(names), SERIES.scoped(context, _LISTINGS)
    batches = (ordered[first : first + AT_ONCE] for first in range(0, len(ordered), AT_ONCE))
    return {
        x.name: x for some in batches for x in context.rows(query.where(SeriesRow.name.in_(some)))
    }


def _catalogue(
    context: Context, wanted: Sequence[Wanted], currency: str | None, unpriced: str
) -> Catalogue:
    """All series are listed only if an alias or a rate may be needed."""
    names = {unpriced.removeprefix(PROXY)} if unpriced.startswith(PROXY) else set()
    needs_all = False
    for each in wanted:
        names.update(own_names(each.fields), filter(None, map(each.fields.get, NAMES[1:])))
        stated = {each.fields.get("currency"), each.fields.get("value_currency")}
        needs_all |= each.line is not None or not stated <= {None, currency}
    rows = [] if needs_all else [*described(context, names).values()]
    if needs_all or len(rows) < len(names):
        rows = [*context.rows(SERIES.scoped(context, _LISTINGS))]
    return Catalogue(Listing(*(getattr(row, x) for x in Listing._fields)) for row in rows)
