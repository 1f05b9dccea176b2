"""A table of an account: its flows checked by its running balance, and its closing balances."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from quantail.base import Array, Days, Indices
from quantail.errors import Caveat, InputError
from quantail.files.content import Asked
from quantail.files.daily import last_of_each_day
from quantail.files.tables import bank_words, running
from quantail.files.tables.amounts import Amounts, amounts_of, column_values, signed
from quantail.files.tables.roles import Roles, balance_column, roles_of
from quantail.files.tables.sifting import Sieve

# The fewest steps of a running balance that can show the amounts' signs to be reversed. It is a
# judgement: one or two could agree by chance.
FEWEST_STEPS = 3


@dataclass
class Account:
    sieve: Sieve
    roles: Roles
    asked: Asked
    texts: list[int]
    days: Days

    def checked(self, found: Amounts) -> Amounts:
        """Against the running balance, if there is one."""
        flows, fees = found.values, self._fees()
        if (balances := self._balances()) is None:
            return self._with_fee_caveat(found, fees)
        orders = running.time_orders(self.days)
        share = running.fit(orders, flows, balances).share
        if fees is not None and running.fit(orders, flows - fees, balances).share > share:
            return found._replace(values=flows - fees, signs="with its fee, as the balance shows")
        if share == 1 or self.asked.options.outflows:
            is_shown = fees is None or running.fit(orders, flows - fees, balances).share < share
            return found if is_shown else self._with_fee_caveat(found, fees)
        is_unsigned = not found.signs and flows.min() >= 0
        if is_unsigned and (signs := running.signs_shown(orders, flows, balances)) is not None:
            return self._by_the_balance(found, signs)
        if (
            len(flows) > FEWEST_STEPS
            and running.fit(orders, -flows, balances).share > running.AGREES
        ):
            raise InputError(
                "ambiguous_sign",
                "The running balance falls where the amounts are positive. If those are outflows, "
                "set `outflows=positive`. If the balance is a debt, set `outflows=negative`.",
                ["outflows=positive", "outflows=negative"],
            )
        if "filtered_out" not in self.sieve.left_out:
            message = (
                f"The balances do not add up: {1 - share:.0%} of the steps in the running balance "
                "differ from the amounts. Rows may be missing or out of order."
            )
            self.sieve.warnings.append(Caveat(code="balances_do_not_add_up", message=message))
        return found

    def closing_balances(self, found: Amounts) -> tuple[Days, Array]:
        orders, table = running.time_orders(self.days), self.sieve.table
        order = orders[0]
        with suppress(InputError):
            options = self.asked.options.model_copy(
                update={"column": None, "debit_column": None, "outflows": []}
            )
            asked = Asked("cash_flows", options)
            roles = roles_of(table, asked, {self.roles.value})
            amounts = amounts_of(table, roles, self.sieve.rows, asked)
            flows = signed(table, roles, self.sieve.rows, amounts, asked, self.texts).values
            best = max(
                (running.fit(orders, each, found.values) for each in (flows, -flows)),
                key=lambda each: each.share,
            )
            order = best.order
        return last_of_each_day(self.days[order], found.values[order])

    def _balances(self) -> Array | None:
        table, rows = self.sieve.table, self.sieve.rows
        if (column := balance_column(table, [*self.roles.dates, *self.roles.amounts])) is None:
            return None
        with suppress(InputError):
            asked, roles = (
                Asked("balances", self.asked.options.model_copy(update={"outflows": []})),
                Roles(self.roles.dates, column),
            )
            found = column_values(table, column, rows, asked, [column, *self.roles.amounts])
            values = signed(table, roles, rows, found, asked, self.texts).values
            return np.where(table.numbers(column).is_missing[rows], np.nan, values)
        return None

    def _fees(self) -> Array | None:
        table = self.sieve.table
        for column in table.headed(bank_words.FEE):
            with suppress(InputError):
                fees = column_values(table, column, self.sieve.rows, self.asked, [column]).values
                return np.abs(fees) if fees.any() else None
        return None

    def _with_fee_caveat(self, found: Amounts, fees: Array | None) -> Amounts:
        if fees is not None and "net" not in " ".join(self.sieve.table.names(self.roles.value)):
            message = "The file has fees in a column of their own. They were not taken off."
            self.sieve.warnings.append(Caveat(code="fees_left_out", message=message))
        return found

    def _by_the_balance(self, found: Amounts, signs: Array) -> Amounts:
        """The first entry has no balance before it. A column that goes with the signs may tell."""
        table, rows = self.sieve.table, self.sieve.rows
        is_shown, signs = signs != 0, signs.copy()
        for place in np.flatnonzero(~is_shown & (found.values != 0)).tolist():
            for column in self.texts:
                codes: Indices = table.words(column).codes[rows]
                pairs = {*zip(codes[is_shown].tolist(), signs[is_shown].tolist(), strict=True)}
                if len(pairs) == len(by_code := dict(pairs)) <= len(rows) // 2:
                    signs[place] = signs[place] or by_code.get(codes[place], 0)
            if not signs[place]:
                is_first = self.days == self.days[place]
                self.sieve.drop("missing_value", is_first)
                self.days, values = self.days[~is_first], (signs * found.values)[~is_first]
                return found._replace(values=values, signs="the running balance")
        return found._replace(values=signs * found.values, signs="the running balance")
