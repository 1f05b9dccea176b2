"""Printing for people. Text from a file or an argument is never read as markup."""

from collections.abc import Callable, Iterable
from typing import Any

from rich.console import Console

import quantail

console = Console(markup=False, highlight=False, emoji=False)


def warn(warnings: Iterable["quantail.Caveat"]) -> None:
    for warning in dict.fromkeys(warnings):
        console.print(f"Warning ({warning.code}): {warning.message}")


def show(
    result: Any,
    print_table: Callable[[Any], None],
    as_json: bool,
    of_files: Iterable["quantail.Caveat"] = (),
) -> None:
    """A result, with the warnings about its files before its own."""
    whole = result.model_copy(update={"warnings": (*of_files, *result.warnings)})
    if as_json:
        print(whole.model_dump_json(indent=2))
    else:
        print_table(whole)
