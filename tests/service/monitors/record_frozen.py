"""How `frozen/` was made, with commit 47d6093 installed: monitors in the states that it left."""

import tempfile
import time
from pathlib import Path

from tests.released.record import record_postgres, record_sqlite, settled
from tests.support.data import as_json, dated, garch_returns
from tests.support.server import Server

COLUMN = dated(garch_returns(1000))
NAMES = ("frozen", "bystander", "erased", "gapped", "rescaled", "rolled")


class Frozen:
    def __init__(self, url):
        self.url = url

    def fill(self):
        def put(name, column):
            api.put(f"/v1/series/{name}", **as_json(column, "pnl"))

        with Server(self.url) as api:
            spec = {"model": {"preset": "normal"}, "window": 200}
            for name in NAMES:
                put(name, COLUMN[:600])
                api.put(f"/v1/monitors/{name}", series_name=name, **spec, backfill_days=20)
            put("gapped", COLUMN)
            put("erased", COLUMN[:605].where(COLUMN.index[:605] < COLUMN.index[600], -50))
            for step in (1, 2):
                put("rescaled", 100 ** (step - 1) * COLUMN[:610])
                put("rolled", COLUMN[300 * step - 150 : 500 + 200 * step])
                settled(api)
            for days in (601, 600):
                put("frozen", COLUMN[:days])
                settled(api)
            for level in (0.95, 0.99):
                api.put("/v1/monitors/erased", series_name="erased", **spec, levels=[level])
            put("frozen", COLUMN[:601])
            put("bystander", COLUMN[:601])
            time.sleep(3)
            self.latest = {name: api.get(f"/v1/monitors/{name}/latest") for name in NAMES}

    def go_on(self):
        return self.latest


if __name__ == "__main__":
    (folder := Path(__file__).with_name("frozen")).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        record_sqlite(folder, Path(scratch), Frozen)
    record_postgres(folder, Frozen)
