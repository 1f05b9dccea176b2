"""Rows that would count a holding twice, and those that the user filters out."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from quantail.errors import Caveat, InputError
from quantail.files.holdings import cell_words
from quantail.files.holdings.columns import Columns
from quantail.files.holdings.content import LeftOut
from quantail.files.holdings.entries import Entry, lines_of
from quantail.files.holdings.headings import COUNTED
from quantail.files.tables.dates import is_date
from quantail.files.tables.grid import as_text, folded


@dataclass
class Sieve:
    """The entries that are still taken for holdings, and what became of the others."""

    entries: list[Entry]
    left_out: list[LeftOut]

    def drop(self, entries: Iterable[Entry], reason: str) -> None:
        dropped = dict.fromkeys(entries)
        self.left_out += [each.left_out(reason) for each in dropped]
        self.entries = [each for each in self.entries if each not in dropped]

    def keep(self, entries: Iterable[Entry], reason: str) -> None:
        kept = {*entries}
        self.drop([each for each in self.entries if each not in kept], reason)


def drop_unsized(sieve: Sieve) -> list[Caveat]:
    """A broker lists what it cannot value. In a user's own table, an empty size is a slip."""
    unsized = [each for each in sieve.entries if not each.has_size]
    named = [x for x in unsized if x.identifiers]
    named = [x for x in named if x.symbol or x.price or cell_words.ISIN.fullmatch(x.name)]
    named = [x for x in named if x.name.isascii() or not cell_words.TOTAL.search(x.words)]
    if own := [
        x for x in named if x.columns.has_own_fields and not x.columns.best("value", "price")
    ]:
        raise InputError(
            "invalid_request",
            f"{lines_of(own)}: give a quantity or an exposure, or remove the row.",
        )
    sieve.drop(unsized, "not_data")
    message = f"{lines_of(named)}: there is no quantity and no value, so it was left out."
    return [Caveat(code="rows_skipped", message=message)] if named else []


def require_names(entries: list[Entry]) -> None:
    if unnamed := [
        x for x in entries if not (x.name or x.sensitivities or x.is_cash or is_closed(x))
    ]:
        raise InputError("invalid_request", f"{lines_of(unnamed)}: name its series, or write cash.")


def drop_closed(sieve: Sieve) -> list[Caveat]:
    """A future is worth nothing while it is open, so only a quantity shows that it is closed."""
    sieve.drop(closed := [*filter(is_closed, sieve.entries)], "closed")
    futures = [x for x in closed if x.asset_class == "future" and x.quantity is None]
    message = f"{lines_of(futures)}: a future has no quantity and no notional, so it was left out."
    return [Caveat(code="rows_skipped", message=message)] if futures else []


def is_closed(entry: Entry) -> bool:
    if entry.sensitivities or (entry.columns.has_own_fields and not entry.value):
        return False
    value = entry.value.amount if entry.value else None
    return not any((entry.quantity, entry.exposure, entry.notional, entry.weight, value))


def lots(entries: list[Entry]) -> list[Entry]:
    """Those that stand beside their summary. A holding that is listed only by lots keeps them."""
    summed = {(x.account, x.name) for x in entries if x.level not in cell_words.LOTS}
    marked = [x for x in entries if x.level in cell_words.LOTS]
    if marked:
        return [x for x in marked if not x.name or (x.account, x.name) in summed]
    runs = list[list[Entry]]()
    for each in (each for each in entries if each.quantity):
        first = runs[-1][0] if runs else None
        if first and (
            _is_nameless(each) or (each.account, each.name) == (first.account, first.name)
        ):
            runs[-1].append(each)
        else:
            runs.append([each])
    return [each for run in runs if len(run) > 1 for each in _unmarked_lots(run)]


def _unmarked_lots(run: list[Entry]) -> list[Entry]:
    """They add up to a row next to them, and lack its name or have a date that it lacks."""
    for summary, others in ((run[0], run[1:]), (run[-1], run[:-1])):
        if not math.isclose(summary.quantity or 0, sum(x.quantity or 0 for x in others)):
            continue
        undated = (at for at in range(len(others[0].row.cells)) if not is_date(summary.row.at(at)))
        if all(map(_is_nameless, others)) or any(
            all(is_date(each.row.at(at)) for each in others) for at in undated
        ):
            return others
    return []


def _is_nameless(entry: Entry) -> bool:
    """Some brokers write a lot's date in place of its name."""
    return not entry.name or bool(entry.value and entry.name[0].isdigit() and is_date(entry.name))


def drop_repeated_tables(sieve: Sieve) -> list[Caveat]:
    """A file may list its holdings again under other headers: by lot, or summed up by class."""
    by_header = defaultdict[Columns, list[Entry]](list)
    for each in sieve.entries:
        by_header[each.columns].append(each)
    if len(tables := [*by_header.values()]) < 2:
        return []
    _require_one_whole(tables)
    counted = [x for x in tables if x[0].columns.best(*COUNTED)]
    sieve.drop(_listed_again(counted), "lot")
    held = [each for table in counted for each in table]
    summaries, doubted = list[Entry](), list[Entry]()
    whole, names = _value_of(x for x in held if not x.is_cash), {each.name for each in held}
    has_cash = any(each.is_cash for each in held)
    if all(x.weight is not None for x in sieve.entries) and _weighs_the_whole(sieve.entries):
        return []  # so none is counted twice
    for table in (x for x in tables if held and not x[0].columns.best(*COUNTED)):
        others = [each for each in table if not each.is_cash]
        is_again = math.isclose(_value_of(others), whole, rel_tol=1e-3)
        if others and (is_again or {each.name for each in others} <= names):
            summaries += table if has_cash else others
        elif others and not table[0].columns.best("symbol", "code"):
            doubted += table
    sieve.drop(summaries + doubted, "summary")
    message = (
        f"{lines_of(doubted)}: a table with values and no quantities was taken for a summary, and "
        "left out. If it lists more holdings, give it a column `symbol`."
    )
    return [Caveat(code="rows_skipped", message=message)] if doubted else []


def _listed_again(tables: list[list[Entry]]) -> list[Entry]:
    first, again = dict[tuple[object, ...], tuple[list[str], float]](), []
    for entries in tables:
        sums = defaultdict[tuple[object, ...], float](float)
        for each in entries:
            sums[each.day, each.name] += each.quantity or 0
        titles = [each.title for each in entries[0].columns.every]
        earlier = [(size, *first.get(key, (titles, 0))) for key, size in sums.items()]
        if all(size and own != titles and math.isclose(size, x) for size, own, x in earlier):
            again += entries
        else:
            first |= {key: (titles, size) for key, size in sums.items()}
    return again


def _require_one_whole(tables: list[list[Entry]]) -> None:
    """A fund of funds lists what it holds, and then what those hold. Each list weighs 100%."""
    wholes = [x for x in tables if _weighs_the_whole(x)]
    if len({(x[0].account, x[0].day) for x in wholes}) < len(wholes):
        numbers = [str(place) for place in range(1, len(tables) + 1)][:30]
        raise InputError(
            "ambiguous_table",
            "Several tables each add up to the whole of one account. Set `table` to one of: "
            f"{', '.join(numbers)}.",
            [f"table={each}" for each in numbers],
        )


def _weighs_the_whole(entries: list[Entry]) -> bool:
    return abs(sum(each.weight or 0 for each in entries) - 100) < 2


def _value_of(entries: Iterable[Entry]) -> float:
    return sum(each.value.amount for each in entries if each.value)


def matching(entries: list[Entry], where: list[str]) -> list[Entry]:
    for name, _, wanted in (each.partition(":") for each in where):
        texts = {each: _texts_under(each, folded(name)) for each in entries}
        if not any(texts.values()):
            raise InputError("unknown_column", f"No column is called {name!r}, as `where` says.")
        if wanted == "*":
            continue
        kept = [x for x in entries if wanted.casefold() in map(str.casefold, texts[x])]
        if not kept and folded(name) == "account":  # by a part of its name, if only one has it
            names = {text for own in texts.values() for text in own}
            names = {each for each in names if f" {folded(wanted)} " in f" {folded(each)} "}
            kept = [x for x in entries if len(names) == 1 and names & {*texts[x]}]
        if not kept:
            values = [*dict.fromkeys(x for own in texts.values() for x in own if x)][:30]
            raise InputError(
                "empty_series",
                f"No holding has {wanted!r} under {name!r}. Set `where` to one of: {values}.",
                [f"where={name}:{each}" for each in values],
            )
        entries = kept
    return entries


def _texts_under(entry: Entry, name: str) -> list[str]:
    columns = [each for each in entry.columns.every if folded(each.title) == name]
    if not columns and name == "account":
        columns = entry.columns.all("account")
    if not columns and name == "currency":
        return [entry.currency or ""]
    texts = [as_text(entry.row.at(each.place)) for each in columns]
    return texts or [value for tag, value in entry.tags.items() if tag == name]
