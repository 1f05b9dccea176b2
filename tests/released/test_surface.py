"""A program written against a release keeps working: nothing that it could name has gone."""

import inspect
import json
import lzma
from copy import deepcopy
from functools import cache
from pathlib import Path

import pytest

import quantail
from quantail_service import cli
from quantail_service.api import bare_app
from tests.released import surface
from tests.released.exemptions import allowance

RELEASES = sorted(Path(__file__).parent.glob("format_*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def recorded(release, name):
    return json.loads(lzma.decompress((release / f"{name}.json.xz").read_bytes()))


@cache
def openapi():
    return bare_app().openapi()


def breaks_of_http(release, document):
    old = recorded(release, "openapi")
    known = set(surface.of_http(old))
    demands = set(surface.demands_of_http(document)) - set(surface.demands_of_http(old))
    lost = known - set(surface.of_http(document))
    return sorted(line for line in lost if not allowance(release, line)) + [
        f"{place} now needs {name}" for place, name in demands if place in known
    ]


def breaks_of_programs(release):
    lost = set(recorded(release, "surface")) - set(surface.of_programs())
    return sorted(line for line in lost if not allowance(release, line))


@each_release
def test_the_http_contract_only_grows(release):
    assert breaks_of_http(release, openapi()) == []


@each_release
def test_commands_settings_and_library_names_are_all_there(release):
    assert breaks_of_programs(release) == []


def schema(document, name):
    return document["components"]["schemas"][name]


def risk_route(document):
    return document["paths"]["/v1/models/{id}/risk"]["get"]


HTTP_BREAKS = {
    "GET /v1/jobs is list_jobs": lambda d: d["paths"].pop("/v1/jobs"),
    "risk is get_risk": lambda d: risk_route(d).update(operationId="read_risk"),
    "risk query horizon": lambda d: risk_route(d).update(
        parameters=[each for each in risk_route(d)["parameters"] if each["name"] != "horizon"]
    ),
    "risk now needs desk": lambda d: risk_route(d)["parameters"].append(
        {"name": "desk", "in": "query", "required": True, "schema": {}}
    ),
    "Risk.peak": lambda d: schema(d, "Risk")["properties"].pop("peak"),
    "Risk.level: number": lambda d: schema(d, "Risk")["properties"]["level"].update(type="string"),
    'kind = "balances"': lambda d: schema(d, "SeriesData")["properties"]["kind"]["enum"].remove(
        "balances"
    ),
    "MonitorSpec now needs limit": lambda d: schema(d, "MonitorSpec").update(required=["limit"]),
}


@each_release
@pytest.mark.parametrize("named", HTTP_BREAKS)
def test_a_break_of_the_http_contract_is_noticed(release, named):
    HTTP_BREAKS[named](document := deepcopy(openapi()))
    assert any(line.endswith(named) for line in breaks_of_http(release, document))


def without(function, argument):
    signature = inspect.signature(function)
    kept = [each for name, each in signature.parameters.items() if name != argument]
    return signature.replace(parameters=kept)


@each_release
def test_a_lost_command_flag_name_argument_or_field_is_noticed(release, monkeypatch):
    commands = {each.callback.__name__: each for each in cli.app.registered_commands}
    serve = commands["serve"].callback
    del commands["migrate"]
    monkeypatch.setattr(cli.app, "registered_commands", list(commands.values()))
    for function, argument in [(serve, "demo"), (quantail.fit, "window")]:
        monkeypatch.setattr(function, "__signature__", without(function, argument), raising=False)
    monkeypatch.setattr(quantail, "__all__", [n for n in quantail.__all__ if n != "validate"])
    monkeypatch.delitem(quantail.Estimate.model_fields, "unit")
    assert set(breaks_of_programs(release)) >= {
        "quantail migrate",
        "quantail serve --demo",
        "quantail.fit(window)",
        "quantail.validate",
        "quantail.estimate().unit",
    }
