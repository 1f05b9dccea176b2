"""A throw-away Postgres cluster, or fresh databases on the server that the environment names."""

import os
import pwd
import shutil
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
from sqlalchemy import make_url


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def find_binaries():
    on_path = shutil.which("initdb")
    if on_path:
        return Path(on_path).resolve().parent
    return next((each.parent for each in Path("/usr/lib/postgresql").glob("*/bin/initdb")), None)


class Cluster:
    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="quantail-pg-"))
        self.port = free_port()
        self.url = f"postgresql://quantail@127.0.0.1:{self.port}/postgres"
        self._account = {}
        if os.geteuid() == 0:  # Postgres refuses to run as root
            nobody = pwd.getpwnam("nobody")
            os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)
            self._account = {"user": nobody.pw_uid, "group": nobody.pw_gid}

    def __enter__(self):
        self._run("initdb", "-U", "quantail", "-A", "trust", "-E", "UTF8", "--locale=C", "-N")
        self.start()
        return self

    def __exit__(self, *_):
        self.stop(check=False)
        shutil.rmtree(self.folder)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder} -N 300"
        self._run("pg_ctl", "start", "-w", "-o", options, "-l", self.folder / "log")

    def stop(self, check=True):
        self._run("pg_ctl", "stop", "-w", "-m", "immediate", check=check)

    def _run(self, program, *arguments, check=True):
        command = [find_binaries() / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, check=check, capture_output=True, cwd=self.folder, **self._account)


@contextmanager
def fresh_database(server_url):
    name = f"quantail_test_{uuid.uuid4().hex}"
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    try:
        yield make_url(server_url).set(database=name).render_as_string(hide_password=False)
    finally:
        with psycopg.connect(server_url, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
