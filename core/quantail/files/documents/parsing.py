"""JSON and XML as one kind of tree: dictionaries, lists, texts, floats and None."""

import json
import re
from collections import Counter
from typing import Any, NoReturn
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from quantail.errors import InputError, TooLargeError
from quantail.files.tables.encodings import encoding_of, text_of_xml

# The most values in a document, counted by the marks between them, and how deep they may lie. Both
# are judgements. The first bounds memory, and has room for the ECB's whole history of rates.
MOST_VALUES, DEEPEST = 2_000_000, 40
# The most cells that are built of them, with labels repeated and gaps filled. It is a judgement.
MOST_CELLS = 3 * MOST_VALUES
# The most names of fields or elements, and the most characters that are kept of a name or a label,
# which is repeated in many rows. Both are judgements that bound the work.
MOST_NAMES, LONGEST_NAME = 10_000, 100
# The key under which an XML element's own text stands, beside its attributes.
TEXT = ""
_FIELDS = ("value", "field", "column", "property")
_SPACE = re.compile(r"[\s\ufeff\x1a\x1e]*")


def parse_json(content: bytes, given: str | None) -> tuple[Any, str]:
    """With its encoding. Several values in a row, as in JSON Lines, are a list."""
    _require_few(content, b",[{")
    encoding = encoding_of(content, given)
    text, found = content.decode(encoding, "replace"), []
    decoder = json.JSONDecoder(parse_int=float, parse_constant=str, object_pairs_hook=_dictionary)
    try:
        end = 0
        while (space := _SPACE.match(text, end)) and space.end() < len(text):
            value, end = decoder.raw_decode(text, space.end())
            found.append(value)
    except json.JSONDecodeError as error:
        raise _damaged("JSON", f"line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        refuse_depth()
    return found[0] if len(found) == 1 else found, encoding


def parse_xml(content: bytes, given: str | None) -> tuple[Any, str]:
    """With its encoding. An element's attributes and children are its keys."""
    _require_few(content, b">=")
    text, encoding = text_of_xml(content, given)
    parser = DefusedXMLParser(target=_Builder(), forbid_dtd=True)
    try:
        parser.feed(text)
        root = parser.close()
    except DefusedXmlException:
        raise InputError(
            "unreadable_file", "The XML has a DOCTYPE, which no data need. Remove it."
        ) from None
    except ParseError as error:
        raise _damaged("XML", str(error)) from None
    repeated = {
        (parent.tag, tag)
        for parent in root.iter()
        if len(parent) > len({child.tag for child in parent})
        for tag, count in Counter(child.tag for child in parent).items()
        if count > 1
    }
    return _as_tree(root, repeated), encoding


def refuse_depth() -> NoReturn:
    raise TooLargeError(
        "file_too_large", f"A document may be nested {DEEPEST} deep. Send its records as CSV."
    ) from None


def refuse_size() -> NoReturn:
    raise TooLargeError(
        "file_too_large",
        f"JSON or XML may hold about {MOST_VALUES:,} values under {MOST_NAMES:,} names. Send "
        "fewer at a time, or send CSV.",
    )


def _require_few(content: bytes, marks: bytes) -> None:
    if sum(map(content.count, marks)) > MOST_VALUES:
        refuse_size()


def _damaged(name: str, cause: str) -> InputError:
    return InputError("unreadable_file", f"The {name} is damaged ({cause}). Download it again.")


def _dictionary(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python would keep only the last value of a key that comes twice, as a date may."""
    if len(found := dict(pairs)) < len(pairs):
        for key, value in pairs:
            if value != found[key]:
                raise InputError(
                    "unreadable_file", f"The JSON gives {key!r:.50} two values. Remove one."
                )
    return found


class _Builder(TreeBuilder):
    """It drops the namespaces, and stops at once at a limit."""

    def __init__(self) -> None:
        super().__init__()
        self.depth, self.names = 0, dict[str, str]()

    def start(self, tag: Any, attributes: Any, /) -> Element:
        self.depth += 1
        if self.depth > DEEPEST:
            refuse_depth()
        if tag not in self.names:
            self.names[tag] = tag.rpartition("}")[2]
            if len(self.names) > MOST_NAMES or len(tag) > 10 * LONGEST_NAME:
                refuse_size()
        return super().start(self.names[tag], attributes)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(self.names[tag])


def _as_tree(element: Element, repeated: set[tuple[str, str]]) -> Any:
    """A tag that is `repeated` under its parent's tag anywhere is a list everywhere."""
    # An attribute with a namespace gives a type or a language, and no data.
    node: dict[str, Any] = {key: x for key, x in element.attrib.items() if key[0] != "{"}
    text = (element.text or "").strip() or None
    if not (node or len(element)):
        return text
    if text:
        node[TEXT] = text
    by_tag: dict[str, list[Any]] = {}
    for child in element:
        by_tag.setdefault(child.tag, []).append(_as_tree(child, repeated))
    for tag, children in by_tag.items():
        if tag.lower() in _FIELDS and (fields := _named_values(children)):
            node |= fields
        else:
            node[tag] = children if (element.tag, tag) in repeated else children[0]
    return node


def _named_values(nodes: list[Any]) -> dict[str, Any] | None:
    """Fields that are named by an attribute, as in <Value id="CURRENCY" value="USD"/>."""
    if not all(isinstance(each, dict) for each in nodes):
        return None
    found = {
        name: each.get("value", each.get(TEXT))
        for each in nodes
        if isinstance(name := each.get("id") or each.get("concept") or each.get("name"), str)
    }
    return found if len(found) == len(nodes) and any(found.values()) else None
