"""The checkpoint of a sampled tree: a run file that lists addresses in place of cells."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa

from population.genealogy import Provenance, Sampling, runfile, to_numpy
from population.genealogy.arrow import to_arrow
from population.genealogy.provenance import SAMPLE, current_versions
from population.sampling.cells import KEY_END, PATH, Cells, joined
from population.sampling.lines import at_birth
from population.sampling.pieces import empty_tally
from population.sampling.state import Request, State
from population.sampling.tally import Tally
from protocell import InputError
from protocell.kernel import Kernel


class OtherRunError(InputError):
    """A checkpoint holds another run, which `what` describes."""

    def __init__(self, file: Path, what: str) -> None:
        super().__init__(
            f"{file} holds {what}, and is left as it is. Choose another checkpoint, or pass "
            "overwrite=True."
        )
        self.what = what


def write(request: Request, state: State, file: Path) -> None:
    """Save a state. The table has the sample so far, and then each stack."""
    parts = [state.sample, *state.stacks.values()]
    addresses = joined([part._replace(rows=part.rows[:, :0]) for part in parts]).addresses
    names = ["founder", "generation", *(f"path_{n}" for n in range(addresses.shape[1] - PATH))]
    table = pa.Table.from_arrays([to_arrow(column.copy()) for column in addresses.T], names)
    resume = {
        "rows": [part.size for part in parts],
        "next_founder": state.next_founder,
        "tally": {name: values.tolist() for name, values in state.tally._asdict().items()},
    }
    provenance = Provenance(
        request.setup,
        request.until,
        {"until": request.until},
        "running",
        state.tally.totals(request.setup),
        SAMPLE,
        current_versions(),
        resume,
        sampling=Sampling(request.size),
    )
    runfile.write(table, provenance, file)


def read(request: Request, kernel: Kernel, file: Path) -> State:
    """Restore a state, by computing its cells again."""
    with runfile.opened(file) as (stored, provenance):
        resume, empty = provenance.resume or {}, empty_tally(kernel)._asdict()
        addresses = np.column_stack([to_numpy(column) for column in stored.read().columns])
        tally = Tally._make(np.array(resume["tally"][n], a.dtype) for n, a in empty.items())
        ends, next_founder = np.cumsum(resume["rows"]), resume["next_founder"]
        if ends[-1] != len(addresses):
            raise ValueError(f"it has {len(addresses):,} rows of {ends[-1]:,}")
    cells = at_birth(request.setup, kernel, addresses, request.until)
    sample, *stacks = map(cells.take, map(slice, [0, *ends], ends))
    sample = Cells(sample.rows[:, :KEY_END].copy(), sample.addresses)
    return State(tally, sample, dict(enumerate(stacks)), next_founder)


def check_is_same(request: Request, saved: Provenance | None, file: Path) -> None:
    """Raise unless a file with this provenance holds this very tree, finished or not."""
    if saved is None or saved.sampling is None or saved.is_selection:
        raise OtherRunError(file, "another run")
    differ = request.setup.differences(saved.setup)
    if request.setup.max_events > saved.setup.max_events:
        differ.remove("max_events")
    differ += ["until"] * (request.until != saved.stop["until"])
    differ += ["sample size"] * (request.size != saved.sampling.size)
    if differ:
        raise OtherRunError(file, f"a sampled tree that differs in its {', '.join(differ)}")
