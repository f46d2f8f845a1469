"""The beam's steering gain, from the steady state of the matrices that the solver steps with."""

import numpy as np

from rodfem.solvers.tip.beam import beam_matrices


def tip_gain(bending: float, length: float) -> float:
    """G for b = B/(FΛ²) and L/Λ."""
    beam = beam_matrices(64)
    # The pull follows the tip's slope, and so adds to the side load.
    stretching = beam.stretching.T - np.outer(beam.tip_test, beam.tip_slope)
    matrix = length * beam.advection.T + bending / length**2 * beam.bending.T + stretching
    return float(np.linalg.solve(matrix, beam.tip_test)[0] / length)
