"""Warm processes that compute for the server.

In a process of its own, work holds none of the server's locks, and can be stopped at any moment.
Each is forked from a nursery that has no threads and no connections, and that ends with the server.
Only our own objects cross between them: nothing that a client sent is unpickled.
"""

import logging
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from quantail import QuantailError
from quantail.warmup import warm_up
from quantail_service.errors import UnavailableError
from quantail_service.web import transfer

NICENESS = 10  # so that the server's own threads go first
LOOK_INTERVAL = 0.05  # seconds between looks at whether the result is still wanted

log = logging.getLogger(__name__)


class AbandonedError(Exception):
    """Nobody waits for the result any more."""


class Nursery:
    """Make it after the warm-up, and before any thread or connection."""

    def __init__(self) -> None:
        self.control, theirs = socket.socketpair()
        self.lock = threading.Lock()
        # On macOS a fork is safe only from a fresh interpreter.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self.process = context.Process(target=_breed, args=(theirs, self.control), name="nursery")
        self.process.start()
        theirs.close()

    def new_process(self) -> "Process":
        ours, theirs = multiprocessing.Pipe()
        try:
            with self.lock, theirs:
                socket.send_fds(self.control, [b"."], [theirs.fileno()])
            return Process(ours, ours.recv())
        except (EOFError, OSError):
            raise _lost() from None

    def require_alive(self) -> None:
        if not self.process.is_alive():
            raise _lost()

    def close(self) -> None:
        self.control.close()


class Process:
    def __init__(self, connection: Connection, pid: int) -> None:
        self.connection, self.pid = connection, pid

    @property
    def is_ready(self) -> bool:
        """An idle process says nothing, so anything to read is its end."""
        return not self.connection.closed and not self.connection.poll()

    def run(self, call: Callable[[], Any], abandoned: threading.Event) -> Any:
        try:
            transfer.send(self.connection, call)
            while not self.connection.poll(LOOK_INTERVAL):
                if abandoned.is_set():
                    with suppress(ProcessLookupError), self.connection:
                        os.kill(self.pid, signal.SIGKILL)
                    raise AbandonedError
            result = self.connection.recv()
        except (EOFError, OSError):
            self.connection.close()
            raise _lost() from None
        if isinstance(result, Exception):
            raise result
        return result


def _lost() -> UnavailableError:
    return UnavailableError(
        "computation_lost",
        "A process that computes has ended, perhaps for want of memory. Try again, or ask for "
        "less. If /readyz fails too, restart the server.",
    )


def _breed(control: socket.socket, servers_end: socket.socket) -> None:
    servers_end.close()
    os.setpgid(0, 0)  # a Ctrl-C is for the server, which first lets its requests finish
    os.nice(NICENESS)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leaves no zombies
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if sys.platform != "linux":
        warm_up()
    try:
        while descriptors := socket.recv_fds(control, 1, 1)[1]:
            with Connection(descriptors[0]) as connection:
                if os.fork() == 0:
                    control.close()
                    _serve(connection)
    finally:
        os.killpg(0, signal.SIGKILL)


def _serve(connection: Connection) -> None:
    try:
        connection.send(os.getpid())
        while True:
            connection.send(_outcome(transfer.receive(connection)))
    finally:
        os._exit(0)


def _outcome(call: Callable[[], Any]) -> Any:
    try:
        return call()
    except QuantailError as error:
        return error
    except Exception as error:
        log.exception("A computation failed")
        return RuntimeError(f"A computation failed with {type(error).__name__}.")
