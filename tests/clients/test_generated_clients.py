import importlib
import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.data import missing, sp500_prices

HERE = Path(__file__).parent
DOCUMENT = HERE.parents[1] / "docs" / "openapi.json"


def test_the_committed_document_is_current(sqlite_api):
    assert json.loads(DOCUMENT.read_text()) == sqlite_api.get("/openapi.json"), "run `make openapi`"


def test_a_generated_python_client_does_the_daily_round(sqlite_api, tmp_path, monkeypatch):
    (tmp_path / "config.yml").write_text("post_hooks: []")
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--path", DOCUMENT]
    options = ["--meta=none", "--output-path=generated", "--config=config.yml", "--fail-on-warning"]
    done = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    monkeypatch.syspath_prepend(tmp_path)
    client = importlib.import_module("generated").Client(sqlite_api.url)
    models, types = (importlib.import_module(f"generated.{each}") for each in ("models", "types"))

    def call(operation, *arguments, **keywords):
        module = importlib.import_module(f"generated.api.{operation}")
        return module.sync(*arguments, client=client, **keywords)

    file = types.File(io.BytesIO(sp500_prices().to_csv().encode()))
    assert call("series.upload_series", "generated", body=file).count == 5031
    model = models.Model(preset=models.ModelPresetType0.GARCH_EVT)
    fitted = call(
        "models.create_model", body=models.ModelRequest(series_name="generated", model=model)
    )
    assert 0.8 < fitted.fit.volatility.beta < 1
    assert call("models.get_risk", fitted.id, level=[0.995]).risk[0].level == 0.995
    asked = models.BacktestRequest(series_name="generated", models=[model], days=300)
    job = call("backtests.get_backtest", call("backtests.create_backtest", body=asked).id, wait=60)
    assert job.results[0].levels[0].days == 300
    call("monitors.put_monitor", "generated", body=models.MonitorSpec(series_name="generated"))
    assert call("monitors.get_latest", "generated").stale is False
    assert call("monitors.get_latest", "absent").code == "monitor_not_found"


def test_a_generated_typescript_client_type_checks(tmp_path):
    tools = HERE / "node_modules"
    if not tools.exists():
        missing("`npm install --prefix tests/clients`")
    (tmp_path / "node_modules").symlink_to(tools)
    shutil.copy(HERE / "daily_round.ts", tmp_path)
    for program, *arguments in [
        ["openapi-typescript", DOCUMENT, "--default-non-nullable=false", "-o", "quantail.d.ts"],
        [
            "tsc",
            "--strict",
            "--noEmit",
            "--target",
            "es2022",
            "--moduleResolution",
            "bundler",
            "daily_round.ts",
        ],
    ]:
        command = [tools / ".bin" / program, *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
