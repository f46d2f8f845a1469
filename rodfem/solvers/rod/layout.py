"""Where the forms find their numbers, and where DOLFINx leaves what it assembles.

Cells are counted from the tip here, and a cell's unknowns follow one another in the order of elimination.
"""

from typing import Any, NamedTuple

from rodfem.core.arrays import Floats, Ints
from rodfem.core.compiled import record_type
from rodfem.physics.material import Material
from rodfem.solvers.rod.cell import CELL_UNKNOWNS, DEGREE, OWN_UNKNOWNS
from rodfem.solvers.stepping.history import POSE_SIZE

# Entries of the forms' one Constant, which lets a sweep compile once. The material comes first.
SPAN = len(Material._fields)
LOAD, LOAD_COLUMNS = SPAN + 1, 1 + POSE_SIZE  # a row for each of x and y: F and its derivatives
POSE = LOAD + 2 * LOAD_COLUMNS  # where they were taken
CONSTANTS = POSE + POSE_SIZE

# A cell's coefficients: its unknowns, and then the past of these at its Gauss points.
COEFFICIENTS = CELL_UNKNOWNS + 4 * DEGREE
PAST_X, PAST_Y, PAST_LOG_LENGTH, PAST_INTRINSIC = range(CELL_UNKNOWNS, COEFFICIENTS, DEGREE)

# With terms along the shaft, these follow at its Gauss points: U, b_x − ∂U/∂x and b_y − ∂U/∂y, each as a + b x + c y.
TERM_FIELDS = 9
LOADED_COEFFICIENTS = COEFFICIENTS + TERM_FIELDS * DEGREE

# A column of the Jacobian has entries for two cells and a vertex. With room for three cells, none is cut in two.
BAND = 3 * OWN_UNKNOWNS
COLUMN = CELL_UNKNOWNS + 1  # of a cell's matrix, padded to fill the processor's registers
FACTORED = record_type("span", "first last steps")  # the clock, as it was when the factors were made


class Arrays(NamedTuple):
    """The memory that kernels share with DOLFINx and PETSc, and room to solve in.

    `places` says where a cell's row of `coefficients` has each of them, and likewise of `loaded_coefficients`, which
    serve the forms that have terms along the shaft. `dofs` says where `residual` has each unknown's equation.
    Entry (i, j) of the Jacobian is `jacobian[j, i % BAND]`. `frontal.py` says what `factors` and `inverses` hold.
    """

    constants: Floats
    coefficients: Floats
    loaded_coefficients: Floats
    places: Ints
    residual: Floats
    dofs: Ints
    jacobian: Floats
    factors: Floats
    inverses: Floats
    factored: Any
    update: Floats
