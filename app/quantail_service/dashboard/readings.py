"""Each test, with a line that says what its result means."""

from collections.abc import Iterator
from typing import NamedTuple

from quantail.backtesting.validation import Validation
from quantail.diagnostics.report import Diagnostics

SIGNIFICANCE = 0.05

# A test's field, its name, and its reading when it passes and when it fails.
_COUNT = "The number of breaches fits the level.", "There are too {many} breaches for the level."
_WAITS = (
    "Waits between breaches look random.",
    "Waits between breaches are not as the level implies.",
)
BACKTESTS = [
    ("binomial", "Exact binomial", *_COUNT),
    ("kupiec", "Kupiec", *_COUNT),
    (
        "independence",
        "Independence",
        "A breach does not foretell another.",
        "Breaches follow one another.",
    ),
    (
        "conditional_coverage",
        "Conditional coverage",
        "Count and timing both hold.",
        "The count or the timing is off.",
    ),
    (
        "dynamic_quantile",
        "Dynamic quantile",
        "Breaches cannot be predicted.",
        "Breaches can be predicted.",
    ),
    ("waiting_chi_square", "Waits, chi-square", *_WAITS),
    ("waiting_kolmogorov_smirnov", "Waits, Kolmogorov-Smirnov", *_WAITS),
    (
        "mcneil_frey",
        "ES, McNeil-Frey",
        "Breaches are no deeper than ES says.",
        "Breaches are deeper than ES says.",
    ),
    (
        "acerbi_szekely",
        "ES, Acerbi-Szekely",
        "ES covers the tail losses.",
        "ES understates the tail losses.",
    ),
]


class Reading(NamedTuple):
    name: str
    statistic: float | None
    p_value: float | None
    text: str

    @property
    def passes(self) -> bool:
        return self.p_value is not None and self.p_value >= SIGNIFICANCE


def backtest_readings(result: Validation) -> Iterator[Reading]:
    many = "many" if result.breaches > result.expected_breaches else "few"
    for field, name, good, bad in BACKTESTS:
        if (test := getattr(result.tests, field)) is None:
            yield Reading(name, None, None, "There are too few breaches, or no usable ES.")
        else:
            yield _reading(name, test.statistic, test.best_p_value, good, bad.format(many=many))


def fit_readings(found: Diagnostics) -> Iterator[Reading]:
    if quality := found.goodness_of_fit:
        for name, test, where in [
            ("Kolmogorov-Smirnov", quality.kolmogorov_smirnov, "values that it was fitted to"),
            ("Anderson-Darling", quality.anderson_darling, "most extreme values"),
        ]:
            if (p_value := test.best_p_value) is not None:
                texts = f"The law matches the {where}.", f"The law departs from the {where}."
                yield _reading(name, test.statistic, p_value, *texts)
    squares = found.autocorrelation.squared_residuals or found.autocorrelation.squared_losses
    calm = "No clustering of volatility is left.", "Volatility clusters more than the model allows."
    yield _reading(
        "Ljung-Box on squares", squares.ljung_box.statistic, squares.ljung_box.p_value, *calm
    )
    if found.innovations and found.innovations.is_used:
        check = found.innovations.chi_square
        texts = (
            "Residuals follow the filter's own law.",
            "Residuals depart from the filter's own law.",
        )
        yield _reading("Innovations, chi-square", check.statistic, check.p_value, *texts)


def _reading(name: str, statistic: float, p_value: float, good: str, bad: str) -> Reading:
    return Reading(name, statistic, p_value, good if p_value >= SIGNIFICANCE else bad)
