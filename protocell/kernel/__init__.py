"""The run time: SIMD lanes, random streams and division.

`population` imports all that it needs of the kernel and the compiler from here: `Kernel`, the
fields and statuses of a cell's row, and the tools for writing compiled code of its own.
"""

# Every name below is imported in order to be exported.
# ruff: noqa: F401
# mypy: implicit-reexport

from protocell.compiler.cache import cache_folder
from protocell.compiler.jit import entry, helper, inlined, remembering_types
from protocell.compiler.layout import (
    BORN,
    CLOCK,
    DEAD,
    DIVIDING,
    DUE,
    FAULT,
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
from protocell.compiler.methods import checked_method
from protocell.compiler.outside import MEET, RATES
from protocell.kernel.distributions import draw_poisson
from protocell.kernel.division import divide, is_shared_out, start_life
from protocell.kernel.elementary import log_normal
from protocell.kernel.founders import founder_keys, founder_rows, founder_states, vessel_key
from protocell.kernel.interruptions import (
    NO_LIMIT,
    Stepper,
    advance_one,
    call_on_rows,
    has_reached,
    interrupt,
    interrupt_rows,
    set_lane_bounds,
)
from protocell.kernel.intrinsics import (
    as_bits,
    as_float,
    call_step,
    prefetch,
    prefetch_row,
    stay_scalar,
)
from protocell.kernel.kernel import NO_DAUGHTER_SLOTS, Kernel, Work, thread_count
from protocell.kernel.lanes import (
    DaughterSlots,
    Queue,
    Step,
    advance_queue,
    assign_daughters,
    record_birth,
    set_restart_point,
)
from protocell.kernel.programs import step_source
from protocell.kernel.script import (
    BY_USER,
    CHANGE,
    MAKER,
    MEETING,
    REFRESH_TIME,
    TRUE_COUNTS,
    Script,
    show_refresh,
)
from protocell.kernel.streams import FOR_SCHEDULER, FOR_VESSEL, draw, seed_stream, words_from_seed
from protocell.kernel.variates import binomial, exponential, random_index, uniform
