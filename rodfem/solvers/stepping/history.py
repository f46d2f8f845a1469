"""The states that a multistep method remembers, and the polynomial through them.

A state is an array of rows. Each row ends with an arclength and then with poses (x, y, θ), on which errors are
measured. The last pose of the last row is the growth cone's.
"""

from typing import Any, NamedTuple

import numpy as np

from rodfem.core.arrays import Floats
from rodfem.core.compiled import kernel, record_type, records
from rodfem.core.lanes import load_lanes, store_lanes

MAX_ORDER = 5
DEPTH = MAX_ORDER + 2  # a step of order k is predicted from k + 1 states

TRIAL, LAST, PREVIOUS = range(3)  # of `times` and `states`: the step being tried, then the accepted ones, newest first
POSE_SIZE = 3
X, Y, ANGLE = range(POSE_SIZE)
VALUE, RATE = range(2)  # rows of `weights`
_RUN = 12  # columns that are worked on at once. No row is shorter, and those of both solvers are nearly multiples of it

CLOCK = record_type(
    "step span "  # the size of the next step, and the factor of ẏ in y = past + span · ẏ
    "settling "  # the time from which the full accuracy is asked for
    "contraction change",  # of Newton's method: the ratio of its last two updates, and the last
    "order same_order "  # and the steps accepted in a row at it
    "held "  # accepted states
    "first last "  # the rows that move, as a slice
    "failures "  # in a row
    "updates "  # by Newton's method, in this step
    "steps rejected iterations",
)


class History(NamedTuple):
    """Errors in position are measured in units of `length`. Steps are sized for the share `aim` of the `tolerance`.

    `slack` is a passing addition to a row's tolerance, for a disturbance that shorter steps would not remove.
    Row m of `extrapolation` has the weights that carry the last m accepted states to the trial time.
    """

    clock: Any
    times: Floats
    states: Floats
    past: Floats
    slack: Floats
    weights: Floats
    extrapolation: Floats
    arclength_column: int
    length: float
    tolerance: float
    aim: float


def new_history(
    rows: int, width: int, poses: int, length: float, tolerance: float, aim: float, levels: int = DEPTH
) -> History:
    return History(
        clock=records(CLOCK, 1)[0],
        times=np.zeros(DEPTH),
        states=np.zeros((levels, rows, width)),
        past=np.zeros((rows, width)),
        slack=np.zeros(rows),
        weights=np.zeros((2, DEPTH)),
        extrapolation=np.zeros((DEPTH, DEPTH)),
        arclength_column=width - POSE_SIZE * poses - 1,
        length=length,
        tolerance=tolerance,
        aim=aim,
    )


@kernel
def tip_pose(history: History, level: int) -> tuple[float, float, float]:
    states, row, column = history.states, history.clock.last - 1, history.states.shape[2] - POSE_SIZE
    return states[level, row, column + X], states[level, row, column + Y], states[level, row, column + ANGLE]


@kernel
def axon_length(history: History, level: int) -> float:
    return history.states[level, history.clock.last - 1, history.arclength_column]


@kernel
def set_extrapolation(history: History) -> None:
    """Lagrange's weights for every count of states, each row from the one before."""
    times, table = history.times, history.extrapolation
    for count in range(1, history.clock.held + 1):
        oldest = 1.0
        for j in range(LAST, count):
            per_gap = 1 / (times[j] - times[count])
            table[count, j] = table[count - 1, j] * (times[TRIAL] - times[count]) * per_gap
            oldest *= (times[j] - times[TRIAL]) * per_gap
        table[count, count] = oldest


@kernel
def dense_weights(history: History, time: float) -> int:
    """Set the weights of the value and the rate at a time within the last step. Returns how many states they span."""
    times, count = history.times, min(history.clock.order + 1, history.clock.held)
    for j in range(LAST, LAST + count):
        value, rate, denominator = 1.0, 0.0, 1.0
        for i in range(LAST, LAST + count):
            if i != j:
                rate = rate * (time - times[i]) + value
                value *= time - times[i]
                denominator *= times[j] - times[i]
        history.weights[VALUE, j], history.weights[RATE, j] = value / denominator, rate / denominator
    return count


@kernel
def _within_row(history: History, start: int) -> int:
    """The start of a run of columns. The last run is moved back to fit the row, and overlaps the one before."""
    return int(min(start, history.states.shape[2] - _RUN))


@kernel
def combine(history: History, count: int, weights: Floats, out: Floats) -> None:
    """A weighted sum of the last `count` accepted states, in the rows that move."""
    for row in range(history.clock.first, history.clock.last):
        for start in range(0, out.shape[1], _RUN):
            column = _within_row(history, start)
            total = weights[LAST] * load_lanes(history.states, (LAST, row, column), _RUN)
            for j in range(LAST + 1, LAST + count):
                total = total + weights[j] * load_lanes(history.states, (j, row, column), _RUN)
            store_lanes(out, (row, column), total)


@kernel
def interpolate(history: History, time: float) -> None:
    """Put the state at a time within the last step in `states[TRIAL]`, and its rate in `past`: both are free then."""
    count = dense_weights(history, time)
    combine(history, count, history.weights[VALUE], history.states[TRIAL])
    combine(history, count, history.weights[RATE], history.past)


@kernel
def accept_trial(history: History) -> None:
    clock, states = history.clock, history.states
    clock.held = min(clock.held + 1, len(history.times) - 1)
    for j in range(clock.held, TRIAL, -1):
        history.times[j] = history.times[j - 1]
        for row in range(clock.first, clock.last):
            for start in range(0, states.shape[2], _RUN):
                column = _within_row(history, start)
                store_lanes(states, (j, row, column), load_lanes(states, (j - 1, row, column), _RUN))
