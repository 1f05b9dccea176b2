"""Timing, and the reporting of targets."""

import sys
import time
import tracemalloc
from functools import partial

_missed = []


def seconds(function, repeats=5):
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def seconds_in_turn(function, cases, repeats):
    """The best time for each case. They take turns, since the machine's speed drifts."""
    rounds = [[seconds(partial(function, case), 1) for case in cases] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def seconds_for_each(cases, *functions, repeats=3):
    """Each function's mean time for a case. They take turns, since the machine's speed drifts."""
    totals = [0.0] * len(functions)
    for case in cases:
        for index, function in enumerate(functions):
            totals[index] += seconds(partial(function, case), repeats)
    return [total / len(cases) for total in totals]


def peak_megabytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report(name, value, at_least=None, at_most=None):
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    bounds = {"at least": at_least, "at most": at_most}
    target = ", ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
    verdict = f"  ({'met' if met else 'MISSED'}: {target})" if target else ""
    print(f"{name}: {value:.4g}{verdict}", flush=True)
    if not met:
        _missed.append(name)


def chosen_parts(*parts):
    """Those of these functions that the command line names, or else all of them."""
    by_name = {part.__name__: part for part in parts}
    return [by_name[name] for name in sys.argv[1:] or by_name]


def finish():
    sys.exit(1 if _missed else 0)
