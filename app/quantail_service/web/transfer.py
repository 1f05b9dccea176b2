"""Sending our own objects to another process, with large arrays beside the pickle and not in it."""

import os
import pickle
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

LARGE = 1 << 20  # bytes


def send(connection: Connection, value: object) -> None:
    beside: list[memoryview] = []

    def is_kept_inside(buffer: pickle.PickleBuffer) -> bool:
        if (raw := buffer.raw()).nbytes >= LARGE:
            beside.append(raw)
        return raw.nbytes < LARGE

    pickled = pickle.dumps(value, protocol=5, buffer_callback=is_kept_inside)
    connection.send((pickled, [each.nbytes for each in beside]))
    for left in beside:
        while left:
            left = left[os.write(connection.fileno(), left) :]


def receive(connection: Connection) -> Any:
    pickled, sizes = connection.recv()
    buffers = [np.empty(size, np.uint8).data for size in sizes]
    for left in buffers:
        while left:
            if not (count := os.readv(connection.fileno(), [left])):
                raise EOFError
            left = left[count:]
    return pickle.loads(pickled, buffers=buffers)
