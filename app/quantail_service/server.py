"""Starting and stopping the service and its workers."""

import logging
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

import uvicorn

from quantail.warmup import warm_up
from quantail_service import demo
from quantail_service.api import create_app
from quantail_service.backtests.task import BacktestTask
from quantail_service.database import Database
from quantail_service.errors import SetupError
from quantail_service.jobs.queue import Queue
from quantail_service.jobs.worker import Worker
from quantail_service.settings import Settings

DEMO_REQUEST = '{"series_name": "sp500", "window": 1000, "levels": [0.99]}'
GRACE = 20  # seconds for open requests to finish at shutdown


class _Server(uvicorn.Server):
    database: Database

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.database.is_closing = True
        super().handle_exit(sig, frame)


def serve(settings: Settings, host: str, port: int, *, with_demo: bool, with_worker: bool) -> None:
    database, queue = _prepare(settings)
    if with_demo:
        demo.load(database)
    app = create_app(settings, database, queue)
    server = _Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=GRACE))
    server.database = database
    listener = _listen(host, port)
    with _running(database, queue, settings.worker_threads if with_worker else 0):
        _announce(host, listener.getsockname()[1], with_demo)
        server.run([listener])


def work(settings: Settings) -> None:
    database, queue = _prepare(settings)
    with _running(database, queue, settings.worker_threads) as stopping:
        print(f"The worker is ready, with {settings.worker_threads} threads.", flush=True)
        stopping.wait()


def _prepare(settings: Settings) -> tuple[Database, Queue]:
    database = Database(settings.database_url)
    database.migrate()
    print("Warming the kernels. The first start compiles them, which takes a while.", flush=True)
    warm_up()
    return database, Queue(database, settings.max_queued_jobs)


@contextmanager
def _running(database: Database, queue: Queue, threads: int) -> Iterator[threading.Event]:
    """Run a worker for the length of the block, and then end the process."""
    stopping = threading.Event()
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, lambda *_: stopping.set())
    worker = Worker(database, queue, {"backtest": BacktestTask()}, threads) if threads else None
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
    print(f"Quantail is at {address}, and its API reference at {address}/docs", flush=True)
    if with_demo:
        print(
            f"Try:\n  curl {address}/v1/estimates -H 'Content-Type: application/json' "
            f"-d '{DEMO_REQUEST}'",
            flush=True,
        )
