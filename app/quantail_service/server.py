"""Starting the service."""

import socket

import uvicorn

from quantail.warmup import warm_up
from quantail_service import demo
from quantail_service.api import create_app
from quantail_service.database import Database
from quantail_service.errors import SetupError
from quantail_service.settings import Settings

DEMO_REQUEST = '{"series_name": "sp500", "window": 1000, "levels": [0.99]}'


def serve(settings: Settings, host: str, port: int, *, with_demo: bool) -> None:
    database = Database(settings.database_url)
    database.migrate()
    print("Warming the kernels. The first start compiles them, which takes a while.", flush=True)
    warm_up()
    if with_demo:
        demo.load(database)
    server = uvicorn.Server(uvicorn.Config(create_app(settings, database), log_level="warning"))
    listener = _listen(host, port)
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    print(f"Quantail is at {address}, and its API reference at {address}/docs", flush=True)
    if with_demo:
        print(
            f"Try:\n  curl {address}/v1/estimates -H 'Content-Type: application/json' "
            f"-d '{DEMO_REQUEST}'",
            flush=True,
        )
    server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise SetupError(
            "cannot_listen",
            f"Cannot listen on {host}:{port}: {error.strerror}. Try another --port.",
        ) from None
