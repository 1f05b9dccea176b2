"""Rows that would count a holding twice, and those that the user filters out."""

import math
from collections import defaultdict

from quantail.errors import InputError
from quantail.files.holdings import cell_words
from quantail.files.holdings.entries import Entry
from quantail.files.tables.grid import as_text, folded


def lots(entries: list[Entry]) -> list[Entry]:
    """Those that stand beside their summary. A holding that is listed only by lots keeps them."""
    summed = {(x.account, x.name, x.day) for x in entries if x.level not in cell_words.LOTS}
    marked = [x for x in entries if x.level in cell_words.LOTS]
    return [x for x in marked if not x.name or (x.account, x.name, x.day) in summed]


def repeated_tables(tables: list[list[Entry]]) -> list[Entry]:
    """The rows of any table that gives an earlier table's quantities again, under other headers."""
    seen, again = list[tuple[list[str], dict[tuple[object, str], float]]](), []
    for entries in filter(None, tables):
        sums = defaultdict[tuple[object, str], float](float)
        for each in entries:
            sums[each.day, each.name] += each.quantity or 0
        titles = [each.title for each in entries[0].columns.every]
        is_again = any(
            all(x and math.isclose(x, earlier.get(key, 0)) for key, x in sums.items())
            for other, earlier in seen[-10:]
            if other != titles
        )
        if is_again:
            again += entries
        else:
            seen.append((titles, sums))
    return again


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
