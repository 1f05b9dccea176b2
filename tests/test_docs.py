"""The manual's examples run as they are written."""

import json
import re
import shutil
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest

from quantail_service.settings import Settings
from tests.support.data import missing
from tests.support.server import Server

ROOT = Path(__file__).parent.parent
GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))
STRICT = 'set -eo pipefail; curl() { command curl --silent --fail-with-body --noproxy "*" "$@"; }\n'


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def demo(new_demo):
    with Server(new_demo()) as server:
        yield server


def output_of(script, server, folder):
    if not shutil.which("curl"):
        missing("curl")
    command = ["bash", "-c", STRICT + script.replace("http://127.0.0.1:8000", server.url)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout[-1000:] + done.stderr
    return done.stdout


def last_reply(output):
    """Of several that were printed one after another."""
    while output := output.lstrip():
        reply, end = json.JSONDecoder().raw_decode(output)
        output = output[end:]
    return reply


def shortened(reply, like):
    """Only the fields that `like` quotes, with each number rounded as it is there."""
    if isinstance(like, dict):
        return {name: shortened(reply[name], each) for name, each in like.items()}
    if isinstance(like, list):
        return [shortened(*pair) for pair in zip(reply, like, strict=True)]
    return Decimal(reply).quantize(like) if isinstance(like, Decimal) else reply


@pytest.mark.parametrize("page", [ROOT / "README.md", *GUIDES], ids=lambda page: page.name)
def test_the_requests_work(demo, page, tmp_path):
    script = "".join(block for block in blocks(page, "sh") if "curl" in block)
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    output = output_of(script, demo, tmp_path)
    assert '"value_at_risk"' in output
    for reply in blocks(page, "json"):
        unrounded = re.findall(r"(\d+\.\d*)\d", reply)
        assert [figure for figure in unrounded if figure not in output] == []


def test_three_commands_give_the_broker_s_total(demo):
    found = last_reply(output_of(blocks(ROOT / "docs/guides/books.md", "sh")[0], demo, ROOT))
    assert found["net_value"] == pytest.approx(850_000)
    assert ([x["formula"] for x in found["rates"]], found["warnings"]) == (["GBPUSD"], [])


def test_each_step_of_the_monitor_example_gives_the_reply_that_is_quoted(demo, tmp_path):
    page = ROOT / "docs" / "monitors.md"
    outputs = output_of("echo NEXT STEP\n".join(blocks(page, "sh")), demo, tmp_path)
    quoted = [json.loads(each, parse_float=Decimal) for each in blocks(page, "json")]
    assert shortened([*map(last_reply, outputs.split("NEXT STEP"))], quoted) == quoted


def test_the_library_example_runs(capsys):
    (example,), names = blocks(ROOT / "docs" / "library.md", "python"), {}
    exec(example, names)
    assert [capsys.readouterr().out] == blocks(ROOT / "docs" / "library.md", "text")
    assert names["tested"].value_at_risk.shape == (2, 500, 1)


def test_the_book_model_s_example_gives_the_figures_that_are_quoted():
    page, names = ROOT / "docs" / "book-model.md", {}
    exec(blocks(page, "python")[0], names)
    (risk,), (broad, hedge) = names["found"].risk, names["found"].contributions
    found = risk.value_at_risk, risk.expected_shortfall, broad.value_at_risk, -hedge.value_at_risk
    assert [each for each in found if f"{each:,.0f}" not in page.read_text()] == []


def test_the_cash_model_s_example_prints_what_is_quoted(capsys):
    page = ROOT / "docs" / "cash-model.md"
    exec(blocks(page, "python")[0], {})
    assert [capsys.readouterr().out] == blocks(page, "text")


def test_every_setting_is_documented_and_every_link_leads_somewhere():
    operations = (ROOT / "docs" / "operations.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in operations] == []
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for link in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
