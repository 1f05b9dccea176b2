"""Numbers as people read them."""


def amount(value: float | None) -> str:
    if value is None:
        return "n/a"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.5g}"


def percent(share: float) -> str:
    return f"{100 * share:.8g}%"
