"""Results as tables."""

from rich.table import Table

import quantail
from quantail.estimates.cash import CashView
from quantail.estimates.results import chances
from quantail.formatting import amount, percent
from quantail_service.cli.outlook import print_outlook
from quantail_service.cli.output import console, warn


def print_estimate(result: "quantail.Estimate", read: str) -> None:
    until = f" to {result.as_of}" if result.as_of else ""
    console.print(f"{read}: {result.observations:,} losses{until}, model {result.model.name}")
    has_peak = result.horizon > 1 and result.risk[0].peak is not None
    more = [
        *["In money", "ES in money"] * bool(result.risk[0].money),
        *["Peak", "ES of the peak"] * has_peak,
    ]
    table = Table("Level", result.measure, "ES", *more)
    for row in result.risk:
        money = [row.money.value_at_risk, row.money.expected_shortfall] if row.money else []
        peak = [row.tested.value_at_risk, row.tested.expected_shortfall] * has_peak
        figures = [row.value_at_risk, row.expected_shortfall, *money, *peak]
        table.add_row(percent(row.level), *map(amount, figures))
    console.print(table)
    if result.outlook:
        print_outlook(CashView(result))
    for line in chances((), result.buffer):
        console.print(line)
    for payment in result.recurring_payments:
        console.print(f"{payment.description}.")
    warn(result.warnings)


def print_backtest(report: "quantail.BacktestReport") -> None:
    table = Table("Model", "Level", "Breaches", "Expected", "Kupiec p", "Quantile loss", "Light")
    for result in report.results:
        for row in result.levels:
            table.add_row(
                result.model.name,
                percent(row.level),
                f"{row.breaches:,}",
                f"{row.expected_breaches:,.1f}",
                f"{row.tests.kupiec.p_value:.3f}",
                amount(row.quantile_loss),
                row.traffic_light.zone,
            )
    console.print(table)
    for result in report.results:
        if result.error:
            console.print(
                f"{result.model.name} failed ({result.error.code}): {result.error.detail}"
            )
        warn([*result.warnings, *(each for row in result.levels for each in row.warnings)])
    of_ranks = [each for ranking in report.ranking for each in ranking.warnings]
    warn([*report.warnings, *of_ranks])


def print_validation(result: "quantail.OutsideValidation") -> None:
    read = (f"{part} from {header!r}" for part, header in (result.columns or {}).items())
    console.print(f"Read {', '.join(read)}.")
    console.print(str(result), soft_wrap=True)
