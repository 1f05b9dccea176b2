"""Reading invented files of holdings."""

import textwrap

import pytest

from quantail.errors import InputError
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.reading import read_holdings


def read(content, encoded_as="utf-8", **options):
    if isinstance(content, str):
        content = textwrap.dedent(content).lstrip("\n").encode(encoded_as)
    return read_holdings(content, HoldingsOptions(**options))


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return caught.value


def table(found, *fields):
    """Each holding's first name, or "cash", with these fields."""
    return [
        ("cash" if x.is_cash else (*x.identifiers, x.label)[0], *(getattr(x, y) for y in fields))
        for x in found.holdings
    ]


def codes(found):
    return [each.code for each in found.warnings]


def reasons(found):
    return {each.line: each.reason for each in found.left_out if each.reason != "not_data"}
