"""Generated requests get no 500, and no reply that the OpenAPI document does not describe."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support.server import Server

CONFORMANCE = ("status_code", "content_type", "response_schema")
CHECKS = ",".join(["not_a_server_error", *(f"{each}_conformance" for each in CONFORMANCE)])
EXAMPLES = os.environ.get("QUANTAIL_TEST_EXAMPLES", "3")


def test_schemathesis_finds_nothing(tmp_path, new_demo):
    # A generated `wait` would hold its request for as long as it says.
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.wait" = 0\n')
    with Server(new_demo(), max_queued_jobs=10**6) as api:
        command = [
            Path(sys.executable).parent / "schemathesis",
            "run",
            f"{api.url}/openapi.json",
            f"--checks={CHECKS}",
            f"--max-examples={EXAMPLES}",
            "--phases=examples,fuzzing",
            "--seed=1",
            "--suppress-health-check=all",
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-6000:]
        assert '"level": "error"' not in api.output
