"""The manual's examples run as they are written."""

import re
import shutil
import subprocess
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


@pytest.mark.parametrize("page", [ROOT / "README.md", *GUIDES], ids=lambda page: page.name)
def test_the_requests_work(demo, page, tmp_path):
    if not shutil.which("curl"):
        missing("curl")
    script = "".join(block for block in blocks(page, "sh") if "curl" in block)
    command = ["bash", "-c", STRICT + script.replace("http://127.0.0.1:8000", demo.url)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-1000:] + done.stderr
    assert '"value_at_risk"' in done.stdout
    for reply in blocks(page, "json"):
        unrounded = re.findall(r"(\d+\.\d*)\d", reply)
        assert [figure for figure in unrounded if figure not in done.stdout] == []


def test_the_library_example_runs(capsys):
    (example,), names = blocks(ROOT / "docs" / "library.md", "python"), {}
    exec(example, names)
    assert [capsys.readouterr().out] == blocks(ROOT / "docs" / "library.md", "text")
    assert names["tested"].value_at_risk.shape == (2, 500, 1)


def test_every_setting_is_documented_and_every_link_leads_somewhere():
    operations = (ROOT / "docs" / "operations.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in operations] == []
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for link in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
