"""Starting and stopping the service and its workers."""

import gc
import logging
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from types import FrameType

import uvicorn
from starlette.types import ASGIApp

from quantail.warmup import warm_up
from quantail_service import demo
from quantail_service.api import create_app
from quantail_service.backtests.task import BACKTESTS, BacktestTask
from quantail_service.errors import SetupError
from quantail_service.evolutions.task import EVOLUTIONS, EvolutionTask
from quantail_service.jobs.queue import Queue
from quantail_service.jobs.runner import Task
from quantail_service.jobs.worker import Worker
from quantail_service.monitors.sweeping import sweep_of
from quantail_service.settings import Settings
from quantail_service.storage.database import Database
from quantail_service.web import logs
from quantail_service.web.access.guard import is_loopback
from quantail_service.web.access.keys import KeyRing
from quantail_service.web.computing import Pool
from quantail_service.web.context import COMMAND_LINE, SYSTEM, Context
from quantail_service.web.processes import Nursery

DEMO_REQUEST = '{"series_name": "sp500", "window": 1000, "levels": [0.99]}'
TASKS: dict[str, type[Task]] = {BACKTESTS.name: BacktestTask, EVOLUTIONS.name: EvolutionTask}
GC_THRESHOLD = 2000
GRACE = 20  # seconds for open requests to finish at shutdown


class _Server(uvicorn.Server):
    def __init__(self, app: ASGIApp, database: Database) -> None:
        super().__init__(
            uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=GRACE)
        )
        self.database = database

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.database.is_closing = True
        super().handle_exit(sig, frame)


def serve(settings: Settings, host: str, port: int, *, with_demo: bool, with_worker: bool) -> None:
    database = _prepare(settings)
    ring = KeyRing(Context(database, SYSTEM), settings.require_keys)
    if not (ring.is_required or is_loopback(host) or settings.allow_unauthenticated):
        raise SetupError(
            "keys_required",
            f"Anyone who can reach {host} could read and change the data. Make a key with "
            "`quantail keys create NAME --scope write`, or pass --allow-unauthenticated.",
        )
    _warm_up()
    database.engine.dispose()  # the fork must share no connection
    with closing(Nursery()) if hasattr(os, "fork") else nullcontext() as nursery:
        queue = Queue(database, settings.max_queued_jobs)
        ring.refresh()  # the warm-up may have been long
        ring.start()
        if with_demo:
            demo.load(Context(database, COMMAND_LINE))
        server = _Server(
            create_app(settings, database, queue, ring, Pool(nursery, settings)), database
        )
        listener = _listen(host, port)
        with _running(database, queue, settings, with_worker):
            _announce(host, listener.getsockname()[1], with_demo)
            server.run([listener])


def work(settings: Settings) -> None:
    database = _prepare(settings)
    _warm_up()
    queue = Queue(database, settings.max_queued_jobs)
    with _running(database, queue, settings, with_worker=True) as stopping:
        print(f"The worker is ready, with {settings.worker_threads} threads.", flush=True)
        stopping.wait()


def _prepare(settings: Settings) -> Database:
    logs.configure(settings.log_level)
    database = Database(settings.database_url, settings.database_connections)
    database.migrate()
    return database


def _warm_up() -> None:
    print("Warming the kernels. The first start compiles them, which takes a minute.", flush=True)
    warm_up()
    gc.freeze()  # or every full collection walks the libraries' objects, and stalls all requests
    gc.set_threshold(GC_THRESHOLD)  # the command line raised it for the imports


@contextmanager
def _running(
    database: Database, queue: Queue, settings: Settings, with_worker: bool
) -> Iterator[threading.Event]:
    """Run a worker for the length of the block, and then end the process."""
    stopping = threading.Event()
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, lambda *_: stopping.set())
    sweep = sweep_of(Context(database, SYSTEM))
    worker = Worker(database, queue, TASKS, sweep, settings) if with_worker else None
    if worker:
        worker.start()
    status = 1
    try:
        yield stopping
        status = 0
    except Exception:
        logging.getLogger(__name__).exception("The service failed")
    finally:
        if worker:
            worker.stop()
        logging.shutdown()
        os._exit(status)  # a part that is still running cannot be interrupted, and is safe to drop


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise SetupError(
            "cannot_listen",
            f"Cannot listen on {host}:{port}: {error.strerror}. Try another --port.",
        ) from None


def _announce(host: str, port: int, with_demo: bool) -> None:
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    print(f"The dashboard is at {address}/ and the API reference at {address}/docs", flush=True)
    if with_demo:
        print(
            f"Try:\n  curl {address}/v1/estimates -H 'Content-Type: application/json' "
            f"-d '{DEMO_REQUEST}'",
            flush=True,
        )
