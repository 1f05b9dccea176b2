"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import io
import re

import charset_normalizer

from quantail.errors import InputError
from quantail.files.options import FileOptions
from quantail.files.tables.grid import Cell, Grid, Row, require_size, tidy
from quantail.files.tables.numbers import is_number

MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
NAMED = {"tab": "\t", "space": " "}
SAMPLE_LINES = 200
_DATE_THEN_SPACE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4} +[^:]+$")


def read_text(content: bytes, options: FileOptions) -> Grid:
    text, encoding = _decode(content, options.encoding)
    if text.lstrip()[:1] in ("{", "<") or text.startswith("%PDF") or text.count("\0") > 10:
        raise InputError(
            "unreadable_file",
            "The file is not CSV, TSV or an Excel workbook. Save it as one of those.",
        )
    if re.match(r"--\S+\r?\nContent-Disposition", text):
        raise InputError(
            "unreadable_file", "Send the file itself as the body (curl --data-binary), not a form."
        )
    require_size(max(text.count("\n"), text.count("\r")), 5)
    lines = [line.rstrip(" \n\x1a") for line in io.StringIO(text.replace("\0", "\ufffd"), None)]
    delimiter = options.delimiter and NAMED.get(options.delimiter, options.delimiter)
    if lines and (declared := re.fullmatch(r'"?sep=([,;|\t:])"?', lines[0])):
        delimiter, lines[0] = delimiter or declared[1], ""
    delimiter = delimiter or _delimiter([line for line in lines[-SAMPLE_LINES:] if line], lines)
    source = {"format": "text", "encoding": encoding, "delimiter": delimiter}
    return Grid(_rows(lines, delimiter or ";"), source)


def _decode(content: bytes, given: str | None) -> tuple[str, str]:
    encoding = given or next((name for mark, name in MARKS if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
        encoding = (
            "utf-16-be" if content[:400:2].count(0) > content[1:400:2].count(0) else "utf-16-le"
        )
    try:
        if given and codecs.lookup(given).name.endswith(("escape", "punycode", "idna")):
            raise LookupError
        return content.decode(encoding or "utf-8").lstrip("\ufeff"), encoding or "utf-8"
    except (LookupError, ValueError):
        if encoding:
            raise InputError(
                "unreadable_file", f"The file is not in the encoding {encoding!r}. Set `encoding`."
            ) from None
    # Digits are the same in every legacy code page, so a wrong one cannot change a number.
    # Western text has accents one or two at a time; other scripts come in runs.
    best = None
    if re.search(rb"[\x80-\xff]{3}", content):
        best = charset_normalizer.from_bytes(content[:20_000]).best()
    encoding = best.encoding if best else "cp1252"
    return content.decode(encoding, errors="replace"), encoding


def _delimiter(sample: list[str], lines: list[str]) -> str:
    """A comma comes last, since numbers hold commas too. It is empty for a single column."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in sample if re.search(r"\d", line)]
    for candidate in "\t;|":
        if sum(candidate in line for line in bare) > len(bare) / 2:
            return candidate
    if sum(bool(_DATE_THEN_SPACE.match(line)) for line in bare) > len(bare) / 2:
        return " "
    heading = next((line for line in lines if line), "")
    lone_numbers = all(is_number(line) for line in bare)
    if "," not in heading and not heading[:1].isdigit() and lone_numbers:
        titled = any("," in line and not re.search(r"\d", line) for line in lines[:SAMPLE_LINES])
        return "," if titled else ""
    return "," if any("," in line for line in bare) else ""


def _rows(lines: list[str], delimiter: str) -> list[Row]:
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows: list[Row] = []
    line, widest = 1, 0
    try:
        for fields in reader:
            widest = max(widest, len(fields))
            require_size(len(rows), widest)
            cells: list[Cell] = [tidy(each) for each in fields]
            if any(cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            "unreadable_file", f"Line {line} is not valid CSV ({error}). Check its quotes."
        ) from None
    return rows
