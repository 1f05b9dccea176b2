"""Other names of a series, such as its ISIN or a vendor's ticker, by which holdings may find it."""

from collections.abc import Iterable

from quantail.errors import InputError

# Judgements: room for every vendor's code, and for a fund's full name.
MOST_ALIASES, LONGEST_ALIAS = 50, 200


def is_alias(name: object) -> bool:
    return isinstance(name, str) and 0 < len(name) <= LONGEST_ALIAS and name.isprintable()


def checked_aliases(given: Iterable[str] | str | None) -> tuple[str, ...]:
    """With single spaces. Of those that differ only in letter case, the first is kept."""
    names = [given] if isinstance(given, str) else [] if given is None else list(given)
    found: dict[str, str] = {}
    for each in names:
        name = " ".join(each.split()) if isinstance(each, str) else each
        if not is_alias(name):
            raise InputError(
                "invalid_request",
                f"An alias is a text of 1 to {LONGEST_ALIAS} characters, not {each!r:.60}.",
            )
        found.setdefault(name.casefold(), name)
    if len(found) > MOST_ALIASES:
        raise InputError(
            "invalid_request", f"A series may have {MOST_ALIASES} aliases, not {len(found):,}."
        )
    return tuple(found.values())
