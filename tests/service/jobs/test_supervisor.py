from sqlalchemy import text

from quantail_service.storage.database import Database
from tests.support.data import heavy_tailed
from tests.support.server import Server, Worker, eventually


def test_a_dead_worker_is_not_counted_and_work_without_an_owner_is_taken_over(database_url):
    with Server(database_url, "--no-worker") as api:
        with Worker(database_url):
            assert "quantail_workers 1.0" in api.http.get("/metrics").text
        eventually(lambda: "quantail_workers 0.0" in api.http.get("/metrics").text)

        name = api.store(kind="pnl", values=heavy_tailed(100).tolist())
        api.put("/v1/monitors/m", series_name=name)
        api.post(f"/v1/series/{name}/observations", values=[1])
        database = Database(database_url)
        with database.writing() as session:  # as a recovery that failed leaves a sweep
            table = "workflow_status" if database.is_sqlite else "dbos.workflow_status"
            taken = f"UPDATE {table} SET status = 'PENDING', executor_id = 'long gone'"
            assert session.execute(text(f"{taken} WHERE status = 'ENQUEUED'")).rowcount >= 1
        with Worker(database_url):
            eventually(lambda: api.get("/v1/monitors/m/latest")["revision"] == 2)
