"""Quantail as real processes."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import httpx

from tests.support.postgres import free_port

QUANTAIL = [sys.executable, "-m", "quantail_service"]

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.support.preloaded"])


def eventually(condition, seconds=60):
    """The first truthy value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.05)
    return value


def together(action, count, threads=12):
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(action, range(count)))


def environment(database_url, **settings):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("QUANTAIL_")}
    own = {f"QUANTAIL_{name.upper()}": str(value) for name, value in settings.items()}
    return {**inherited, **own, "QUANTAIL_DATABASE_URL": database_url}


def _become_quantail(arguments, env, stdout, stderr):
    os.environ.clear()
    os.environ.update(env)
    for descriptor, path in enumerate((stdout, stderr), 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), descriptor)
    sys.argv = ["quantail", *arguments]
    from quantail_service.cli import main

    main()


class _Forked(_FORKS.Process):
    """The `quantail` command in a process of its own, with the methods of Popen that we use.

    It is forked from a process that has done the imports, which take most of a start's time.
    """

    def poll(self):
        return self.exitcode

    def wait(self, timeout=None):
        self.join(timeout)
        return self.exitcode


def _fork(arguments, env, stdout, stderr):
    process = _Forked(target=_become_quantail, args=(arguments, env, stdout.name, stderr.name))
    process.start()
    return process


def run(*arguments, database_url="", **settings):
    with tempfile.NamedTemporaryFile("r") as stdout, tempfile.NamedTemporaryFile("r") as stderr:
        process = _fork(
            [*map(str, arguments)], environment(database_url, **settings), stdout, stderr
        )
        status = process.wait(120)
        process.kill()
        return subprocess.CompletedProcess(arguments, status, stdout.read(), stderr.read())


class Process:
    """With a `command`, it starts from nothing in `folder`, as a user's would."""

    def __init__(self, database_url, *arguments, command=None, folder=None, **settings):
        self.database_url, self._arguments = database_url, arguments
        self._command, self._folder = command, folder
        self._env = environment(database_url, **settings)
        self._log = tempfile.NamedTemporaryFile("a+")  # noqa: SIM115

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
        streams = {"stdout": self._log, "stderr": self._log}
        if self._command:
            command = [*self._command, *self._arguments]
            self.process = subprocess.Popen(command, env=self._env, cwd=self._folder, **streams)
        else:
            self.process = _fork(self._arguments, self._env, **streams)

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


class Client:
    """`get`, `put`, `patch` and `post` give the JSON of a good reply."""

    def patch(self, path, **body):
        return self._json(self.http.patch(path, json=body))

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


class Server(Process, Client):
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


def problem(reply, status=422):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    return reply.json()


class Worker(Process):
    def __init__(self, database_url, **settings):
        super().__init__(database_url, "worker", "--threads", "1", **settings)

    def is_ready(self):
        return "The worker is ready" in self.output
