"""Templates into HTML. Every value is escaped."""

from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

import quantail
from quantail.formatting import amount, chance, percent, tested_figure
from quantail.plotting.units import Units
from quantail_service.storage.database import now

_templates = Environment(
    loader=PackageLoader("quantail_service.dashboard"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {"amount": amount, "percent": percent, "chance": chance}
_templates.globals |= {
    "units_of": Units.of,
    "tested_figure": tested_figure,
    "version": quantail.__version__,
}

STATIC = Path(str(files("quantail_service.dashboard") / "static"))


def plotly_script() -> Path:
    """Found without importing plotly, of which only this file is used."""
    package = find_spec("plotly")
    assert package is not None
    return Path(str(package.origin)).parent / "package_data" / "plotly.min.js"


def page(template: str, /, **context: Any) -> HTMLResponse:
    html = _templates.get_template(f"{template}.html").render(is_report=False, **context)
    policy = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:"
    headers = {"Content-Security-Policy": f"{policy}; frame-ancestors 'none'"}
    return HTMLResponse(html, headers={**headers, "Cache-Control": "no-store"})


def report(template: str, **context: Any) -> HTMLResponse:
    """One file that needs nothing else."""
    context |= {"body": f"{template}.html", "assets": _assets(), "made_at": now()}
    return HTMLResponse(_templates.get_template("report.html").render(is_report=True, **context))


@cache
def _assets() -> dict[str, str]:
    paths = {"style": STATIC / "style.css", "plotly": plotly_script(), "draw": STATIC / "draw.js"}
    return {name: path.read_text("utf-8") for name, path in paths.items()}
