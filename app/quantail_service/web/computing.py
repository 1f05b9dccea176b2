"""Routes compute in a bounded pool, and only for as long as their client waits.

Quick work has a lane of its own, so that no amount of long work keeps it waiting.
"""

import asyncio
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ParamSpec, TypeVar

from fastapi import Depends, Request
from starlette.requests import ClientDisconnect

from quantail_service.errors import UnavailableError
from quantail_service.settings import Settings
from quantail_service.web.processes import LOOK_INTERVAL, AbandonedError, Nursery, Process

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")
# In the units of `quantail.estimates.budget`. LONG also stands for work that is not counted.
MOST_QUICK_WORK, LONG = 250_000, 5_000_000


class Lane:
    """So many processes, and so many requests that wait for one in their order."""

    def __init__(self, nursery: Nursery | None, processes: int, waiting: int) -> None:
        self.nursery, self.capacity = nursery, processes + waiting
        self.places = threading.BoundedSemaphore(self.capacity)
        self.threads = ThreadPoolExecutor(processes, "lane")
        self.own = threading.local()

    def run(self, call: Callable[[], Outcome], abandoned: threading.Event) -> Outcome:
        if not self.places.acquire(blocking=False):
            raise UnavailableError(
                "computation_busy",
                f"{self.capacity} computations like this one are already running or waiting. "
                "Try again shortly.",
            )
        try:
            future = self.threads.submit(self._in_process, call, abandoned)
            while not wait([future], LOOK_INTERVAL).done:
                if abandoned.is_set() and future.cancel():
                    raise AbandonedError
            return future.result()
        finally:
            self.places.release()

    def _in_process(self, call: Callable[[], Outcome], abandoned: threading.Event) -> Outcome:
        if abandoned.is_set():
            raise AbandonedError
        if self.nursery is None:  # Windows cannot fork, so there the work runs to its end
            return call()
        process: Process | None = getattr(self.own, "process", None)
        if process is None or not process.is_ready:
            process = self.own.process = self.nursery.new_process()
        outcome: Outcome = process.run(call, abandoned)
        return outcome


class Pool:
    def __init__(self, nursery: Nursery | None, settings: Settings) -> None:
        self.nursery, processes = nursery, settings.compute_processes
        self.quick = Lane(nursery, processes, settings.max_open_requests)
        self.long = Lane(nursery, processes, settings.max_waiting_computations)
        self.middling = threading.BoundedSemaphore(processes)

    def run(self, work: int, call: Callable[[], Outcome], abandoned: threading.Event) -> Outcome:
        """Middling work takes the quick lane only while little of it is there."""
        if work <= MOST_QUICK_WORK:
            return self.quick.run(call, abandoned)
        if work >= LONG or not self.middling.acquire(blocking=False):
            return self.long.run(call, abandoned)
        try:
            return self.quick.run(call, abandoned)
        finally:
            self.middling.release()


@dataclass(frozen=True)
class Computer:
    pool: Pool
    abandoned: threading.Event

    def __call__(
        self,
        work: int,
        function: Callable[Arguments, Outcome],
        /,
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Outcome:
        """`function` must be a module's own, and use no database."""
        try:
            return self.pool.run(work, partial(function, *arguments, **keywords), self.abandoned)
        except AbandonedError:
            raise ClientDisconnect from None


async def _computer(request: Request) -> AsyncIterator[Computer]:
    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        computer.abandoned.set()

    await request.body()  # first, so that the watcher takes none of it
    computer = Computer(request.app.state.pool, threading.Event())
    watcher = asyncio.create_task(watch())
    try:
        yield computer
    finally:
        watcher.cancel()
        computer.abandoned.set()


Compute = Annotated[Computer, Depends(_computer, scope="function")]
