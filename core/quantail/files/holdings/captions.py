"""Lines of text among the holdings. They may name the account, the side or the asset class."""

from dataclasses import dataclass

from quantail.files.holdings import cell_words, titles
from quantail.files.holdings.cell_words import AssetClass
from quantail.files.holdings.sections import text_of
from quantail.files.tables.grid import Row, folded


@dataclass
class Captions:
    """What those so far say of the rows that follow. `line` is that of the last."""

    line: int = 0
    account: str | None = None
    section: str | None = None
    asset_class: AssetClass | None = None
    is_short: bool = False
    has_rows: bool = False  # since the last caption

    def begin_table(self, above: list[Row], line: int, is_one_of_several: bool) -> None:
        """Of several tables, each is the account that its caption names, unless that is a class."""
        self.section, self.asset_class, self.is_short = None, None, False
        caption, named = titles.caption_of(above), titles.account_in(above)
        self.account = named or self.account
        if caption and (titles.is_a_heading(caption) or cell_words.SHORT.search(folded(caption))):
            self._take(caption)
        elif is_one_of_several:
            self.account = named or caption or self.account
        self.line = line

    def read_note(self, row: Row) -> None:
        self.line = row.line
        if named := titles.account_in([row]):
            self.account, self.section, self.asset_class, self.is_short = named, None, None, False
        elif caption := titles.caption_of([row]):
            self._take(caption)

    def read_figures(self, row: Row) -> None:
        self.has_rows = True
        if self.is_short and cell_words.END_OF_SHORTS.search(folded(text_of(row))):
            self.is_short = False

    def _take(self, caption: str) -> None:
        """A sector's name under "Securities sold short" leaves its rows short."""
        words, is_a_class = folded(caption), titles.is_a_heading(caption)
        if cell_words.SHORT.search(words):
            self.is_short = True
        elif "long" in words.split() or (is_a_class and self.has_rows):
            self.is_short = False
        self.asset_class = titles.asset_class_of(caption) if is_a_class else None
        self.section, self.has_rows = caption, False
