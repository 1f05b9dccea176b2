"""Numbers as people read them."""


def amount(value: float | None, digits: int = 5) -> str:
    if value is None:
        return "n/a"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:,.{digits}g}"


def percent(share: float) -> str:
    return f"{100 * share:.8g}%"
