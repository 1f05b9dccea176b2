"""Printing for people. Text from a file or an argument is never read as markup."""

from collections.abc import Iterable

from rich.console import Console

from quantail.errors import Caveat

console = Console(markup=False, highlight=False, emoji=False)


def warn(warnings: Iterable[Caveat]) -> None:
    for warning in dict.fromkeys(warnings):
        console.print(f"Warning ({warning.code}): {warning.message}")
