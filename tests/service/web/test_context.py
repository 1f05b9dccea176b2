"""Stores and routes reach the database only through a context, and 404s come from the resolver."""

import ast
from pathlib import Path

import pytest

import quantail_service

ROOT = Path(quantail_service.__file__).parent
# What starts a process, and what hands the database to DBOS or to a request's context.
STARTERS = {"server.py", "api.py", "cli/keys.py", "cli/operations.py", "jobs/worker.py"}
BENEATH = {"storage/database.py", "web/context.py"}
ALLOWED = {
    "Database": BENEATH | STARTERS | {"jobs/queue.py"},
    "database": BENEATH | STARTERS | {"jobs/queue.py", "web/dependencies.py"},
    "_database": {"web/context.py"},
    "_session": {"web/context.py"},
    "Session": BENEATH | {"storage/deletion.py"},
    "sessionmaker": set(),
    "create_engine": {"storage/database.py"},
    "NotFoundError": {"errors.py", "web/resources.py", "web/problems.py"},
}


@pytest.fixture(scope="module")
def names():
    """Those that each file uses: of variables, attributes and classes, and of what it imports."""
    fields = {ast.Name: "id", ast.Attribute: "attr", ast.alias: "name", ast.ClassDef: "name"}
    return {
        path.relative_to(ROOT).as_posix(): {
            getattr(node, fields[type(node)])
            for node in ast.walk(ast.parse(path.read_text()))
            if type(node) in fields
        }
        for path in ROOT.rglob("*.py")
    }


@pytest.mark.parametrize("name", ALLOWED)
def test_only_these_files_use_it(names, name):
    assert {path for path, used in names.items() if name in used} == ALLOWED[name]
