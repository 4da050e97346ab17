"""The run time: SIMD lanes, random streams and division.

`population` imports all that it needs of the kernel and the compiler from here: `Kernel`, the
fields and statuses of a cell's row, and the tools for writing compiled code of its own.
"""

# Every name below is imported in order to be exported.
# ruff: noqa: F401
# mypy: implicit-reexport

from protocell.compiler.jit import entry, helper, inlined
from protocell.compiler.layout import (
    CLOCK,
    DEAD,
    DIVIDING,
    DUE,
    FREE,
    INHERITED,
    INVALID,
    KEY,
    OVER_BUDGET,
    PAUSED,
    REACTIONS,
    REMOVED,
    RUNNING,
    STATUS,
    UNBOUNDED,
    Layout,
    U,
)
from protocell.compiler.schemes import check_scheme
from protocell.kernel.elementary import log_normal
from protocell.kernel.intrinsics import as_float, prefetch, prefetch_row, stay_scalar
from protocell.kernel.kernel import Kernel, Work, step_source, thread_count
from protocell.kernel.lanes import DaughterSlots
from protocell.kernel.streams import FOR_FOUNDER, FOR_SCHEDULER, words_from_seed
from protocell.kernel.variates import binomial, exponential, random_index
