"""The run time: lanes, random streams and division.

This is its front door. `population` takes all that it needs of the kernel and the compiler from
here: `Kernel`, the fields and statuses of a cell's row, and the tools for compiled code of its own.
"""

from protocell.compiler.jit import entry, helper, inlined
from protocell.compiler.layout import (
    BORN,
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
from protocell.kernel.streams import FOR_FOUNDER, FOR_SCHEDULER, derive
from protocell.kernel.variates import below, binomial, exponential

__all__ = [
    "BORN",
    "CLOCK",
    "DEAD",
    "DIVIDING",
    "DUE",
    "FOR_FOUNDER",
    "FOR_SCHEDULER",
    "FREE",
    "INHERITED",
    "INVALID",
    "KEY",
    "OVER_BUDGET",
    "PAUSED",
    "REACTIONS",
    "REMOVED",
    "RUNNING",
    "STATUS",
    "UNBOUNDED",
    "DaughterSlots",
    "Kernel",
    "Layout",
    "U",
    "Work",
    "as_float",
    "below",
    "binomial",
    "check_scheme",
    "derive",
    "entry",
    "exponential",
    "helper",
    "inlined",
    "log_normal",
    "prefetch",
    "prefetch_row",
    "stay_scalar",
    "step_source",
    "thread_count",
]  # fmt: skip
