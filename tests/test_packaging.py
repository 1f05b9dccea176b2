import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import quantail
from tests.support.server import QUANTAIL, Server, run

ROOT = Path(__file__).parent.parent


def _lend_compiled_kernels(folder):
    """To save compiling them again. numba trusts a cache whose source has the same time stamp."""
    for path in (ROOT / "core").rglob("*"):
        twin = folder / path.relative_to(ROOT / "core")
        if path.suffix == ".py":
            shutil.copystat(path, twin)
        elif path.suffix in (".nbi", ".nbc"):
            twin.parent.mkdir(exist_ok=True)
            shutil.copy(path, twin)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A server that runs from the unpacked wheel, in a folder of its own."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder)
    _lend_compiled_kernels(folder)
    # `python -m` looks in the working folder first.
    where = [sys.executable, "-c", "import quantail_migrations as m; print(m.__file__)"]
    assert subprocess.check_output(where, cwd=folder, text=True).startswith(str(folder))
    with Server("", command=QUANTAIL, folder=folder) as server:
        yield server


def test_the_wheel_migrates_and_serves(installed):
    name = installed.store(kind="losses", values=list(range(1, 101)))
    reply = installed.post("/v1/estimates", series_name=name, model={"preset": "historical"})
    assert reply["risk"][0]["value_at_risk"] == 100


def test_the_wheel_has_the_dashboard_and_the_reports(installed):
    name = installed.store(kind="losses", values=[day**1.5 for day in range(300)])
    model = installed.post("/v1/models", series_name=name, model={"preset": "normal"})
    assets = re.findall(r'"(static/[^"]+)"', installed.http.get("/").text)
    assert len(assets) == 5
    assert all(installed.http.get(each).is_success for each in assets)
    assert "QQ plot" in installed.http.get(f"/v1/models/{model['id']}/report").text


def test_one_version_is_shown_everywhere(installed):
    folder, version = installed._folder, quantail.__version__
    assert next(folder.glob("*.whl")).name.startswith(f"quantail-{version}-")
    assert run("--version").stdout == f"quantail {version}\n"
    assert installed.get("/openapi.json")["info"]["version"] == version
    assert installed.get("/healthz")["version"] == version
    assert f"\n## {version}\n" in (ROOT / "CHANGELOG.md").read_text()

    name = installed.store(kind="losses", values=[day**1.5 for day in range(300)])
    model = {"preset": "normal"}
    stored = [
        installed.post("/v1/models", series_name=name, model=model),
        installed.post("/v1/backtests", series_name=name, models=[model], window=250),
        installed.post(
            "/v1/validations", losses=[1, 2, 3] * 20, value_at_risk=[2.5] * 60, level=0.9
        ),
    ]
    installed.put(f"/v1/monitors/{name}", series_name=name, model=model)
    stored.append(installed.get(f"/v1/monitors/{name}/latest"))
    stored += installed.get(f"/v1/monitors/{name}/history")["items"]
    assert [each["package_version"] for each in stored] == [version] * 5
