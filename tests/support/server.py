"""Quantail as real processes."""

import os
import subprocess
import sys
import tempfile
import time
import uuid

import httpx

from tests.support.postgres import free_port

QUANTAIL = [sys.executable, "-m", "quantail_service"]


def eventually(condition, seconds=60):
    """The first truthy value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.05)
    return value


def environment(database_url, **settings):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("QUANTAIL_")}
    own = {f"QUANTAIL_{name.upper()}": str(value) for name, value in settings.items()}
    return {**inherited, **own, "QUANTAIL_DATABASE_URL": database_url}


def run(*arguments, database_url="", **settings):
    command = [*QUANTAIL, *map(str, arguments)]
    env = environment(database_url, **settings)
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)


class Process:
    def __init__(self, database_url, *arguments, command=QUANTAIL, folder=None, **settings):
        self.database_url = database_url
        self._command = [*command, *arguments]
        self._options = {"env": environment(database_url, **settings), "cwd": folder}
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        self._log.close()

    @property
    def output(self):
        self._log.seek(0)
        return self._log.read()

    def start(self):
        self.process = subprocess.Popen(
            self._command, stdout=self._log, stderr=subprocess.STDOUT, **self._options
        )

        def ready():
            assert self.process.poll() is None, self.output
            return self.is_ready()

        try:
            eventually(ready, 240)
        except BaseException:
            self.kill()
            raise

    def kill(self):
        self.process.kill()
        self.process.wait()


class Server(Process):
    """A server, and a client for it. `get`, `put` and `post` give the JSON of a good reply."""

    def __init__(self, database_url, *arguments, **options):
        port = free_port()
        super().__init__(database_url, "serve", "--port", str(port), *arguments, **options)
        self.url = f"http://127.0.0.1:{port}"
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)

    def is_ready(self):
        try:
            return self.http.get("/readyz").is_success
        except httpx.TransportError:
            return False

    def get(self, path, **query):
        return self._json(self.http.get(path, params=query))

    def put(self, path, **body):
        return self._json(self.http.put(path, json=body))

    def post(self, path, **body):
        return self._json(self.http.post(path, json=body))

    def store(self, **series):
        """Store a series under a new name, and give the name."""
        return self.put(f"/v1/series/s{uuid.uuid4().hex[:12]}", **series)["name"]

    def _json(self, reply):
        assert reply.is_success, f"{reply.text}\n{self.output[-3000:]}"
        return reply.json()


def problem(reply, status=422):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    return reply.json()


class Worker(Process):
    def __init__(self, database_url, **settings):
        super().__init__(database_url, "worker", "--threads", "1", **settings)

    def is_ready(self):
        return "The worker is ready" in self.output
