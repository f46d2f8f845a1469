"""Keeps MPI ranks in step: an error on one reaches all, is reported once, and never leaves the others waiting."""

import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any, NoReturn

from mpi4py import MPI

from rodfem.core.errors import InputError

WORLD = MPI.COMM_WORLD

# A sleep lasts this share of the wait so far. It is small, as MPI needs several polls to end a wait.
_OVERSLEPT = 0.02
_LONGEST_SLEEP = 5e-3  # seconds


def is_root() -> bool:
    """True on rank 0, and without `mpirun`. A script draws and prints under `if rf.is_root():`."""
    return WORLD.rank == 0


def wait_until(ready: Callable[[], Any]) -> None:
    """MPI's own waits spin, which starves the working ranks when there are more ranks than cores."""
    began = time.monotonic()
    while not ready():
        time.sleep(min(_OVERSLEPT * (time.monotonic() - began), _LONGEST_SLEEP))


def portable(error: BaseException) -> BaseException:
    """A copy that can be sent to another rank, with its traceback as a note."""
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    if not isinstance(error, InputError | KeyboardInterrupt):
        last_calls = "".join(traceback.format_tb(error.__traceback__)[-3:])
        copy.add_note(f"Raised on rank {WORLD.rank}:\n{last_calls.rstrip()}")
    return copy


def raise_everywhere(error: BaseException | None) -> None:
    """Collective. If any rank passes an error, all raise the first."""
    errors = [error]
    if WORLD.size > 1:
        wait_until(WORLD.Ibarrier().Test)
        errors = WORLD.allgather(error and portable(error))
        errors[WORLD.rank] = error
    for first in errors:
        if first is not None:
            vars(first)["_on_every_rank"] = True
            raise first


def everywhere[T](function: Callable[[], T]) -> T:
    """Collective. Run a function on every rank, and fail on all if it fails on any."""
    try:
        value = function()
    except (Exception, KeyboardInterrupt) as error:
        raise_everywhere(error)
        raise
    raise_everywhere(None)
    return value


def from_root[T](function: Callable[[], T]) -> T:
    """Collective. Run a function on rank 0, and return its value everywhere."""
    return WORLD.bcast(everywhere(lambda: function() if is_root() else None))


def report(error: BaseException) -> None:
    if isinstance(error, InputError | KeyboardInterrupt):
        print(f"rodfem: {str(error) or 'interrupted'}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
    else:
        traceback.print_exception(error)


def abort(error: BaseException, code: int) -> NoReturn:
    """End the whole job. Lower ranks go first, so that an error which many ranks meet is printed once."""
    time.sleep(0 if is_root() else 2 + 0.3 * min(WORLD.rank, 10))
    report(error)
    sys.stdout.flush()
    sys.stderr.flush()
    time.sleep(0.2)  # for the launcher to pass the message on
    WORLD.Abort(code)
    os._exit(code)


def announce(error: BaseException, code: int) -> None:
    """Report a fatal error once. If every rank is raising it, all can exit in order; otherwise the job is aborted."""
    if WORLD.size > 1 and "_on_every_rank" not in vars(error):
        abort(error, code)
    if is_root():
        report(error)


if WORLD.size > 1 and sys.excepthook is sys.__excepthook__:
    sys.excepthook = lambda _type, error, _traceback: announce(error, 1)
