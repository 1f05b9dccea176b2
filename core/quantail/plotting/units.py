"""How a series' losses are shown: as percentages where they are relative, else in its unit."""

from dataclasses import dataclass
from typing import Any

from quantail.formatting import amount
from quantail.plotting.charts import axis
from quantail.series.losses import is_share


@dataclass(frozen=True)
class Units:
    is_relative: bool = False
    unit: str | None = None
    loss: str = "Loss"

    @classmethod
    def of(cls, result: Any) -> "Units":
        """From anything with a `change`, a `unit` and a `measure`."""
        loss = "Net outflow" if result.measure == "LaR" else "Loss"
        return cls(
            result.change in ("log", "simple") and not is_share(result.unit), result.unit, loss
        )

    @property
    def currency(self) -> str:
        """Of figures in money, as far as the unit tells."""
        return "" if is_share(self.unit) else self.unit or ""

    def __call__(self, value: float | None) -> str:
        if value is None:
            return "n/a"
        if self.is_relative:
            return f"{value:.2%}" if abs(value) >= 0.001 else f"{100 * value:.3g}%"
        return f"{amount(value, 4)} {self.unit or ''}".strip()

    def axis(self, title: str | None = None, **settings: Any) -> dict[str, Any]:
        unit = "% of value" if self.is_relative else self.unit or "units of the series"
        ticks = {"tickformat": ".3~%"} if self.is_relative else {"separatethousands": True}
        return axis(f"{title or self.loss} ({unit})", **ticks, **settings)


RESIDUALS = Units(unit="volatilities", loss="Residual")
