"""From a file's bytes to the sections of the one sheet, list or text that has its holdings."""

from contextlib import suppress
from dataclasses import dataclass

from quantail.errors import Caveat, InputError, TooLargeError
from quantail.files.documents.naming import in_words
from quantail.files.holdings import cell_words
from quantail.files.holdings.headings import KNOWN_HEADERS
from quantail.files.holdings.ofx import rows_of_ofx
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.reports import holdings_of_report
from quantail.files.holdings.sections import Section, sections_of
from quantail.files.reader import STATEMENTS, grids_of
from quantail.files.tables.encodings import encoding_of
from quantail.files.tables.grid import Grid, Row, folded
from quantail.files.unpacking import Member, members

# The most rows that are read. It bounds the work, and is ten times the positions of a book.
MOST_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class Source:
    sections: list[Section]
    held: list[Section]  # those that list holdings
    details: dict[str, str]

    @property
    def words(self) -> str:
        """Those of its sheet's or list's name."""
        return folded(in_words(self.details.get("sheet", "")))


def source_of(content: bytes, options: HoldingsOptions) -> tuple[Source, list[Caveat]]:
    files = members(content, options.member)
    if files and all(each.format == "ofx" for each in files):
        texts = (
            x.content.decode(encoding_of(x.content, options.encoding), "replace") for x in files
        )
        return _source(rows_of_ofx("\n".join(texts)), {}, options), []
    if len(files) == 1 and files[0].format in STATEMENTS:
        raise InputError(
            "unreadable_file",
            "The file is a bank statement, which lists no holdings of securities.",
        )
    every = _sources(files, options)
    found = [each for each in every if each.held]
    if not found:
        raise _no_table(every)
    named = [each for each in found if cell_words.POSITIONS.search(each.words)]
    counted = [x for x in found if any(each.is_counted for each in x.held)]
    is_document = found[0].details.get("format") in ("json", "xml")
    rivals = [x for x in counted if x in named and is_document] or counted or found
    if len(rivals) == 1:
        return rivals[0], _cash_apart([each for each in every if each is not rivals[0]])
    names = [each.details["sheet"] for each in rivals]
    cause = f"Several sheets or lists have holdings. Set `sheet` to one of: {', '.join(names)}."
    if rivals[0] is every[0] and rivals[0].held[0].has_own_fields and not is_document:
        return rivals[0], [Caveat(code="ambiguous_sheet", message=f"The first was read. {cause}")]
    raise InputError("ambiguous_sheet", cause, [f"sheet={name}" for name in names])


def _cash_apart(others: list[Source]) -> list[Caveat]:
    names = [x.details["sheet"] for x in others if cell_words.CASH_BALANCES.search(x.words)]
    message = f"Only one sheet or list is read, so any cash in {names[:5]} is not in the book."
    return [Caveat(code="rows_skipped", message=message)] if names else []


def _sources(files: list[Member], options: HoldingsOptions) -> list[Source]:
    """Many title lines can mislead the guess of a separator, so a header is sought under each."""
    is_text = len(files) == 1 and files[0].format == "text"
    if is_text and not options.encoding:
        encoding = encoding_of(files[0].content, None, KNOWN_HEADERS)
        options = options.model_copy(update={"encoding": encoding})
    found = [_of_grid(each, options) for each in grids_of(files, options, is_dated=False)]
    if is_text and not options.delimiter and not found[0].held:
        for delimiter in (",", ";", "tab", "|"):
            with suppress(InputError):
                own = options.model_copy(update={"delimiter": delimiter})
                if (other := _of_grid(grids_of(files, own)[0], own)).held:
                    return [other]
    return found


def _of_grid(grid: Grid, options: HoldingsOptions) -> Source:
    _require_few(len(grid))
    return _source(holdings_of_report(grid.rows()), grid.source, options)


def _source(rows: list[Row], details: dict[str, str], options: HoldingsOptions) -> Source:
    _require_few(len(rows))
    sections = sections_of([row for row in rows if any(x != "" for x in row.cells)], options)
    own = [each for each in sections if each.can_hold and each.rows]
    held = [each for each in own if not each.lists_trades]
    if not held and len(sections) == 1 and details.get("format") not in ("json", "xml"):
        held = [each for each in own if each.has_own_fields]
    return Source(sections, held, details)


def _require_few(rows: int) -> None:
    if rows > MOST_ROWS:
        raise TooLargeError("file_too_large", f"A table of positions may have {MOST_ROWS:,} rows.")


def _no_table(sources: list[Source]) -> InputError:
    if any(x.can_hold and x.rows for each in sources for x in each.sections):
        return InputError(
            "unreadable_file", "The file lists trades, not holdings. Export the positions instead."
        )
    return InputError(
        "unreadable_file",
        "No table of positions was found. One has a header that names the holdings (such as "
        "`series`, Symbol or ISIN) and their sizes (such as `quantity`, `exposure` or Market "
        "Value), and a row for each. Rename those columns, or set `column` to the quantities'.",
    )
