"""The treasurer's page, as a table."""

from rich.table import Table

from quantail.estimates.cash import CashView
from quantail.formatting import amount, chance, percent
from quantail_service.cli.output import console


def print_outlook(view: CashView) -> None:
    buffer, level = view.estimate.buffer, percent(view.level)
    expected = "Expected balance" if buffer else "Expected flow"
    table = Table("Day", expected, f"At least ({level})", *["Run out"] * bool(buffer), "Payments")
    for day in view.days:
        flows = (day.expected_flow, day.quantiles[0].lower)
        table.add_row(
            str(day.date or day.day),
            *(amount(view.opening + each, 4) for each in flows),
            *([] if day.buffer_probability is None else [chance(day.buffer_probability)]),
            "; ".join(day.payments()),
        )
    console.print(table)
    console.print(f"Buffer needed at {level}: {amount(view.buffer_needed)}.")
    if short := view.first_short_day:
        console.print(f"Cash may first run short on {short.date or f'day {short.day}'}.")
    elif buffer:
        console.print(f"At {level}, cash does not run short in these days.")
