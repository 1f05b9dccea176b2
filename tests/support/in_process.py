"""The application inside the test's own process, where the test says when monitors are swept."""

from contextlib import contextmanager
from unittest import mock

from fastapi.testclient import TestClient
from sqlalchemy import text

from quantail.series import stray_dates
from quantail_service.api import create_app
from quantail_service.jobs.queue import Queue
from quantail_service.monitors.sweeping import Sweeper
from quantail_service.settings import Settings
from quantail_service.storage.database import Database
from quantail_service.web.access.keys import KeyRing
from quantail_service.web.computing import Pool
from quantail_service.web.context import SYSTEM, Context
from tests.support.routes import share_routes
from tests.support.server import Client, eventually


class InProcess(Client):
    output = ""

    def __init__(self, database, http):
        self.database, self.http, self.sweeper = database, http, Sweeper(Context(database, SYSTEM))

    def sweep(self):
        self.sweeper.sweep()
        eventually(lambda: not self.sweeper.set_aside)


@contextmanager
def in_process(url):
    database, settings = Database(url), Settings(database_url=url)
    database.migrate()
    share_routes()
    ring, pool = KeyRing(Context(database, SYSTEM), always_required=False), Pool(None, settings)
    app = create_app(settings, database, Queue(database, 10), ring, pool)
    with TestClient(app, base_url="http://localhost") as http:
        yield InProcess(database, http)


def stray_dates_let_in():
    """For the length of a block, as releases up to 0.3.0 let them in."""
    return mock.patch.object(stray_dates, "sound_span", lambda days: (days.min(), days.max()))


def migrate_again_from_0009(database, *statements):
    """Take out what the later migrations added, run these statements, and upgrade."""
    with database.writing() as session:
        for statement in [
            *(
                f"ALTER TABLE portfolio_revisions DROP COLUMN {each}"
                for each in ("valued_on", "rate_names", "doubts", "unpriced", "coverage", "kept")
            ),
            "ALTER TABLE series_revisions DROP COLUMN pair",
            "ALTER TABLE series_revisions DROP COLUMN aliases",
            "ALTER TABLE series_revisions DROP COLUMN scenarios",
            "DROP TABLE monitor_actuals",
            "DROP TABLE series_vectors",
            "DROP TABLE monitor_covariates",
            "DROP TABLE portfolio_changes",
            "ALTER TABLE series DROP COLUMN identity",
            "ALTER TABLE portfolios DROP COLUMN identity",
            "UPDATE alembic_version SET version_num = '0009'",
            *statements,
        ]:
            session.execute(text(statement))
    database.migrate()
