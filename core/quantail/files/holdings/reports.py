"""Reports in which each row begins with its part's name and Header or Data, as brokers' do."""

from quantail.files.holdings import cell_words
from quantail.files.tables.grid import Row, folded

_ABOUT = ("statement", "account information")
_CASH_HEADER = ["Description", "Currency", "Quantity", "Market Value"]


def holdings_of_report(rows: list[Row]) -> list[Row]:
    """Its open positions and closing cash as ordinary tables. Any other file is unchanged."""
    parts = {folded(row.at(0)) for row in rows if row.at(1) == "Header"}
    wanted = {each for each in parts if cell_words.POSITIONS.fullmatch(each)}
    if not wanted or not any(row.at(1) == "Data" for row in rows):
        return rows
    kept, cash = list[Row](), list[Row]()
    for row in rows:
        part = folded(row.at(0))
        if part in _ABOUT and row.at(1) == "Data":
            kept += [*_cash_table(cash), Row(row.line, row.cells[2:4])]
            cash = []
        elif part in wanted and row.at(1) != "Notes":
            label = "" if row.at(1) in ("Header", "Data") else row.at(1)  # such as Total
            kept.append(Row(row.line, [label, *row.cells[2:]]))
        elif part == "cash report" and folded(row.at(2)) == cell_words.CLOSING_CASH:
            cash.append(row)
    return kept + _cash_table(cash)


def _cash_table(rows: list[Row]) -> list[Row]:
    """The summary in the base currency counts only where no currency is listed by itself."""
    own = [row for row in rows if " " not in str(row.at(3))] or rows
    table = [
        Row(x.line, ["Cash", "" if " " in str(x.at(3)) else x.at(3), x.at(4), x.at(4)]) for x in own
    ]
    return [Row(own[0].line, [*_CASH_HEADER]), *table] if own else []
