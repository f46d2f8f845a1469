"""Clocks for calls and for whole processes."""

import os
import subprocess
import time
import timeit
from typing import NamedTuple


def fastest(function, repeats):
    return min(timeit.repeat(function, number=1, repeat=repeats))


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


def whole_process(command, one_core=True):
    core = {min(os.sched_getaffinity(0))}
    began = time.perf_counter()
    pin = (lambda: os.sched_setaffinity(0, core)) if one_core else None
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL, preexec_fn=pin)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"This failed: {process.args}")
    return Usage(time.perf_counter() - began, usage.ru_maxrss / 1024)
