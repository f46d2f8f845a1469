"""One round of work after another: the pool, with checkpoints and a progress bar."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

from rodfem.core import ranks
from rodfem.core.errors import RESUME, InputError
from rodfem.core.signals import Interrupts
from rodfem.run.checkpoint import Checkpoint
from rodfem.run.cultures import grow_culture_together
from rodfem.run.pool import Done, Record, Work, run_pool
from rodfem.scenario.fingerprint import digest
from rodfem.scenario.plan import Plan
from rodfem.solvers.stepping.axon import Axon

type Brief = Callable[[Record], Record]


class Rounds:
    """Every method is collective. `writers` is the number of ranks that can reach the folder: all, or only rank 0."""

    def __init__(self, out: Path | None, progress: bool, interrupts: Interrupts) -> None:
        self._out, self._progress, self._interrupts = out, progress, interrupts
        self.checkpoint, self.writers, self._count = Checkpoint(out) if out else None, 1, 0

    def each(
        self, work: Work, count: int, collect: Callable[[Done], None], key: Any, unit: str, brief: Brief | None
    ) -> None:
        """See `Session.each`."""
        self._count += 1
        stores_own = brief is not None and self.writers > 1
        checkpoint = self.checkpoint if stores_own or ranks.is_root() else None
        if checkpoint:
            checkpoint.begin_round(f"{self._count}-{digest(key)}")
        left = set(range(count) if ranks.is_root() else ())

        def take(done: Done, briefly: Brief | None) -> None:
            fresh = [(task, briefly(record) if briefly else record) for task, record in done if task in left]
            left.difference_update(task for task, _ in fresh)
            collect(fresh)

        def recall() -> None:
            for done in checkpoint.recall() if checkpoint else ():
                take(done, brief)

        def receive(done: Done) -> None:
            bar.update(len(done))
            if checkpoint and not stores_own:
                checkpoint.add(done)
            take(done, None if stores_own else brief)

        ranks.from_root(lambda: self._interrupts.at_once(recall))
        bar = self._progress_bar(count, count - len(left), unit)
        if checkpoint and brief and stores_own:
            work = _storing(work, checkpoint, brief)
        try:
            run_pool(work, sorted(left), receive, self._interrupts, lambda: checkpoint.flush() if checkpoint else None)
        except BaseException as error:
            if checkpoint and ranks.is_root():
                with contextlib.suppress(InputError):
                    checkpoint.flush()
                kept = f"{checkpoint.count_kept():,} of {count:,} {unit}" if unit else "The steps so far"
                error.add_note(f"{kept} are kept in {self._out}. Go on with {RESUME}.")
            raise
        finally:
            bar.close()

    def culture(self, plan: Plan, key: Any) -> list[Axon]:
        """A round in which all ranks grow the axons of one plan together. Every rank gets them all."""
        self._count += 1
        if self.checkpoint:
            self.checkpoint.begin_round(f"{self._count}-{digest(key)}")
        bar = self._progress_bar(100, 0, "% of the duration")
        bar.bar_format = "{l_bar}{bar}| of the duration [{elapsed}<{remaining}]"

        def report(share: float) -> None:
            bar.update(int(100 * share) - bar.n)

        try:
            return grow_culture_together(plan, self.checkpoint, self._interrupts, report)
        except BaseException as error:
            if self.checkpoint and ranks.is_root():
                error.add_note(f"The last stored window of the culture is kept in {self._out}. Go on with {RESUME}.")
            raise
        finally:
            bar.close()

    def stored(self) -> Iterator[Record]:
        """The whole records of the last round, in order. They are read only as they are asked for."""
        assert self.checkpoint
        return self.checkpoint.in_order(
            [batch for own in ranks.WORLD.allgather(self.checkpoint.batches) for batch in own]
        )

    def _progress_bar(self, count: int, recalled: int, unit: str) -> Any:
        speaks = self._progress and ranks.is_root() and bool(unit)
        if speaks and recalled:
            print(f"Resuming: {recalled:,} of {count:,} {unit} are already done.", file=sys.stderr, flush=True)
        pace = 0.2 if sys.stderr.isatty() else 2.0  # a log needs fewer lines
        return tqdm(total=count, initial=recalled, unit=f" {unit}", disable=not speaks, delay=1, mininterval=pace)


def _storing(work: Work, checkpoint: Checkpoint, brief: Brief) -> Work:
    """Work that stores its record where it is done, and gives only the brief."""

    def store(task: int, heartbeat: Callable[[], None]) -> Record:
        def beat() -> None:
            heartbeat()
            checkpoint.flush_if_due()  # however long this task takes

        record = work(task, beat)
        checkpoint.add([(task, record)])
        return brief(record)

    return store
