"""From what was sent to the files inside it, and each one's format."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import Literal, NamedTuple

from quantail.errors import InputError, TooLargeError

Format = Literal[
    "text", "workbook", "parquet", "html", "json", "xml", "camt", "mt940", "bai2", "ofx"
]

ZIP, GZIP, OLE = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
# Limits that keep a small archive from taking all memory: its size unpacked, its files, and how
# deep archives may nest. They are judgements. The size is twice the service's default for an
# upload.
MOST_UNPACKED_BYTES, MOST_MEMBERS, DEEPEST = 128 * 2**20, 10_000, 2
# The bytes at the start of a file from which its format is told. It is a judgement that leaves room
# for a preamble.
HEAD = 8000
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)

_BINARY_OTHERS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"Rar!": "a RAR archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"BZh": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"SQLite format": "a SQLite database",
    b"ARROW1": "an Arrow or Feather file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a numpy file",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"{\\rtf": "an RTF document",
}
_ZIPPED_OTHERS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint file",
    "xl/workbook.bin": "an .xlsb workbook",
    "content.xml": "an OpenDocument file",
    "Index/Document.iwa": "a Numbers file",
}
# In order. A name that is no `Format` is refused.
_TEXTS = {
    r"\A\s*OFXHEADER|<OFX[>\s]": "ofx",
    r"<(\w+:)?BkToCstmr(Stmt|AcctRpt|DbtCdtNtfctn)\b": "camt",
    r"(?ms)\A(?!.*^:6[02][FM]?:)(?=.*^:(34F|13D?):).*^:(61|90[CD]):": "an MT942 interim report",
    r"(?m)(^|\{4:):(20|25):.*$(?s:.*)^:6[012][FM]?:": "mt940",
    r"\A\s*01,[^,\n]*,[^,\n]*,\d{6},((?s:.*)[\s/]02,|[^\n]*\n*\d?\d?\Z)": "bai2",
    r"\A\s*!(Type|Account|Option)": "a QIF file",
    r"urn:iso:std:iso:20022": "an ISO 20022 message, but no camt statement",
    r"<(\w+:)?Workbook\s[^<>]*urn:schemas-microsoft-com:office:spreadsheet": "workbook",
    r"(?i)\A\s*(?=<)(?s:.*)(<!doctype html|<(html|style|tr)[\s>])": "html",
    r"\A\s*(<\?xml|<!DOCTYPE|<!--|<[\w:]+\s+[\w:]+=|<([\w:]+)>(?s:.*)</[\w:]+>)": "xml",
    r"(?i)\A\s*<(?s:.*)(html|<table|table[ >])": "html",
    r'\A\s*(\{\s*["}]|\[\s*[\[{"]|\[[\d\s.,eE+-]*\]\s*\Z)': "json",
    r"\A0000\d{6}\d{3}05": "a CODA statement",
    r"\A11\d{30}.*\r?\n22": "a Norma 43 statement",
}


class Member(NamedTuple):
    name: str | None
    content: bytes
    format: Format


def members(content: bytes, wanted: str | None) -> list[Member]:
    found = _unpack(None, content, DEEPEST, [MOST_UNPACKED_BYTES])
    names = [name for name, _ in found if name]
    if wanted and not (found := [each for each in found if each[0] == wanted]):
        raise several_members(names, f"No file in it is called {wanted!r}.")
    read, refusals = [], []
    for name, each in found:
        try:
            read.append(Member(name, each, format_of(each)))
        except InputError as error:
            refusals.append(error)
    if not read:  # beside a file that can be read, a PDF of it does no harm
        raise refusals[0] if refusals else InputError("empty_series", "The archive is empty.")
    documents = [each for each in read if each.format in ("json", "xml")]
    others = [each for each in read if each.format not in ("json", "xml")]
    # Beside a table or a statement, JSON or XML is taken for a description of it.
    are_notes = all(str(each.name).lower().startswith("readme") for each in others)
    return documents if documents and are_notes else others


def several_members(names: list[str], cause: str) -> InputError:
    return InputError(
        "ambiguous_member",
        f"{cause} Set `member` to one of: {', '.join(names[:30]) or 'none: it is no zip'}.",
        [f"member={name}" for name in names[:30]],
    )


def format_of(content: bytes) -> Format:
    if content.startswith((ZIP, OLE)):
        return "workbook"
    if content.startswith(b"PAR1"):
        return "parquet"
    for mark, name in _BINARY_OTHERS.items():
        if content.startswith(mark) and (mark != b"BZh" or content[4:10] == b"1AY&SY"):
            raise _other(name)
    if content[257:262] == b"ustar":
        raise _other("a tar archive")
    head = content[:HEAD].removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").lstrip(b"\xff\xfe")
    text = head.decode("latin-1").replace("\r", "\n")
    for pattern, name in _TEXTS.items():
        if re.search(pattern, text):
            if " " in name or name.isupper():
                raise _other(name)
            return name  # type: ignore[return-value]
    return "text"


def _other(name: str) -> InputError:
    return InputError(
        "unreadable_file",
        f"The file is {name}. Send CSV, Excel (.xlsx or .xls), Parquet, JSON, XML, camt.053, "
        "MT940, BAI2 or OFX, by itself or in a zip or gzip.",
    )


def _unpack(
    name: str | None, content: bytes, depth: int, room: list[int]
) -> list[tuple[str | None, bytes]]:
    """`room` holds the bytes that may still be unpacked."""
    if not content.startswith((ZIP, GZIP)):
        return [(name, content)]
    try:
        inner = (
            _unzipped(content, room)
            if content.startswith(ZIP)
            else [(name, _gunzipped(content, room))]
        )
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            "unreadable_file",
            f"The archive or workbook is damaged or protected ({error}). Save it again.",
        ) from None
    if inner is None:
        return [(name, content)]
    if not depth:
        raise InputError("unreadable_file", "The archives lie too deep in each other. Unpack them.")
    return [each for own in inner for each in _unpack(*own, depth - 1, room)]


def _unzipped(content: bytes, room: list[int]) -> list[tuple[str | None, bytes]] | None:
    """None if it is a workbook."""
    if content.count(b"PK\x01\x02") > MOST_MEMBERS:
        raise TooLargeError("file_too_large", f"An archive may hold {MOST_MEMBERS:,} files.")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" in (names := archive.namelist()):
            return None
        if others := [name for part, name in _ZIPPED_OTHERS.items() if part in names]:
            raise _other(others[0])
        entries = [
            each
            for each in archive.infolist()
            if each.file_size
            and not any(x[:1] == "." or x == "__MACOSX" for x in PurePosixPath(each.filename).parts)
        ]
        if any(
            each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in entries
        ):
            raise _other("a zip with an unusual compression")
        _take(room, sum(each.file_size for each in entries))
        return [(each.filename, archive.open(each).read(each.file_size)) for each in entries]


def _gunzipped(content: bytes, room: list[int]) -> bytes:
    with gzip.open(io.BytesIO(content)) as packed:
        unpacked = packed.read(room[0] + 1)
    _take(room, len(unpacked))
    return unpacked


def _take(room: list[int], size: int) -> None:
    room[0] -= size
    if room[0] < 0:
        raise TooLargeError(
            "file_too_large",
            f"The archive unpacks to over {MOST_UNPACKED_BYTES:,} bytes. Send less at a time.",
        )
