from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

import quantail_service.api  # noqa: F401  (declares every table)
from quantail_service.storage.database import Database, Table
from tests.support.data import refused


def test_migrations_build_the_tables_that_the_code_declares(empty_database_url):
    database = Database(empty_database_url)
    database.migrate()
    database.migrate()
    with database.engine.connect() as connection:
        changes = compare_metadata(MigrationContext.configure(connection), Table.metadata)
    # On SQLite, DBOS keeps its own tables beside ours.
    assert [each for each in changes if each[0] not in ("remove_table", "remove_index")] == []


def test_a_database_from_a_later_version_is_left_alone(empty_database_url):
    database = Database(empty_database_url)
    database.migrate()
    with database.writing() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert "later version" in refused("database_too_new", database.migrate)
