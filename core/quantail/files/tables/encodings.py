"""The encoding of a text. Digits are the same in every code page, so only words can go wrong."""

import codecs
import re
from contextlib import suppress

import charset_normalizer

from quantail.errors import InputError
from quantail.files.tables import bank_words, words
from quantail.files.tables.grid import folded

MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "big5", "cp1254", "koi8-r")
_KNOWN = frozenset().union(
    words.DATE, *(x for each in words.VALUES.values() for x in each), *bank_words.HEADERS
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,99}encoding=["']([\w-]{1,40})""")


def encoding_of(content: bytes, given: str | None, headers: frozenset[str] = _KNOWN) -> str:
    """Of the old code pages, that is taken in which most of the `headers` appear."""
    encoding = given or next((name for mark, name in MARKS if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
        is_big = content[:400:2].count(0) > content[1:400:2].count(0)
        encoding = "utf-16-be" if is_big else "utf-16-le"
    try:
        if given and codecs.lookup(given).name.endswith(("escape", "punycode", "idna")):
            raise LookupError
        if encoding or not content.isascii():
            content.decode(encoding or "utf-8")
        return encoding or "utf-8"
    except (LookupError, ValueError):
        if encoding:
            raise InputError(
                "unreadable_file", f"The file is not in the encoding {encoding!r}. Set `encoding`."
            ) from None
    best = max(CODE_PAGES, key=lambda each: _known_headers(content, each, headers))
    if _known_headers(content, best, headers):
        return best
    # Western text has accents one or two at a time; other scripts come in runs.
    guess = None
    if re.search(rb"[\x80-\xff]{3}", content[:20_000]):
        guess = charset_normalizer.from_bytes(content[:20_000]).best()
    return guess.encoding if guess else "cp1252"


def _known_headers(content: bytes, encoding: str, headers: frozenset[str]) -> int:
    cells = re.split(r'[,;|\t"\r\n()]', content[:3000].decode(encoding, "replace"))
    return sum(
        not cell.isascii() and "\ufffd" not in cell and folded(cell) in headers for cell in {*cells}
    )


def text_of_xml(content: bytes, given: str | None) -> tuple[str, str]:
    """With its encoding."""
    encoding = encoding_of(content, given)
    if not (given or encoding.startswith("utf")) and (declared := _DECLARED.match(content)):
        with suppress(InputError):
            encoding = encoding_of(content, declared[1].decode())
    return content.decode(encoding, "replace").strip("\ufeff\x1a \t\r\n"), encoding
