"""Every kind, layout and colouring of plot, also with long names and many categories."""

import itertools
from functools import cache

import numpy as np
import pyarrow as pa

from population import Moran, Population, sample_tree
from protocell import Model, timecourse
from tests.interacting import in_vessel, meeting
from tests.support import example

LONG = [f"phosphorylated_membrane_bound_replicase_{name}" for name in "ABCDE"]
TITLE = "Five replicators with very long names, which compete for room in a small dividing cell"


def long_names():
    return Model(
        title=TITLE,
        species=dict.fromkeys(LONG, 3),
        reactions=[{"equation": f"{name} -> 2 {name}", "rate": 0.7} for name in LONG],
        division={"rule": "hazard", "rate": 1},
        death={"hazard": 0.1},
    )


def table(grid, replicates=4, column="growth_rate"):
    """A table shaped like a sweep's. The first point's runs all failed, and one of the last's."""
    rows = [
        {**dict(zip(grid, point, strict=True)), "replicate": replicate, "stop_reason": "until"}
        for point in itertools.product(*grid.values())
        for replicate in range(replicates)
    ]
    for at, (row, noise) in enumerate(
        zip(rows, np.random.default_rng(0).random(len(rows)), strict=True)
    ):
        row[column] = 1e-5 * (at // replicates + 3 * noise)
    for row in (*rows[:replicates], rows[-1]):
        row["stop_reason"] = "error"
    return pa.Table.from_pylist(rows)


def grow(model, founders=1, regime="free", **stop):
    return Population(model, founders, seed=1, regime=regime, threads=1).run(**stop).genealogy


SOURCES = {
    "two": lambda: grow(example("two_gmm"), max_cells=200),
    "one": lambda: grow(example("one_gmm"), max_cells=3500),
    "tiny": lambda: grow(example("two_gmm"), max_cells=20),
    "forest": lambda: grow(example("dilution"), 40, Moran(40), until=3e-4),
    "mutants": lambda: grow(example("mutating"), 10, Moran(40), until=0.05),
    "vessel": lambda: grow(in_vessel(1000), max_cells=60),
    "meeting": lambda: grow(meeting(1, 1, 0.3), 12, Moran(20), until=4),
    "long": lambda: grow(long_names(), 12, max_cells=300),
    "dead": lambda: grow(example("dilution"), [{"X": 0}], until=1),
    "sample": lambda: sample_tree(example("two_gmm"), until=0.014, size=30, seed=1, threads=1),
    "course": lambda: timecourse(example("two_gmm"), until=0.003, replicates=20, seed=1),
    "long course": lambda: timecourse(long_names(), until=2, replicates=20, seed=1),
    "point": lambda: table({}, 8).slice(0, 8).drop_columns("stop_reason"),
    "line": lambda: table({"eta": [0.001, 0.01, 0.1, 1, 10, 1e6]}),
    "dense": lambda: table({"eta": np.linspace(1e5, 2e5, 60).tolist()}),
    "words": lambda: table({"strain": LONG, "C": [1, 2]}),
    "grid": lambda: table({"eta": np.linspace(0.1, 2, 30).tolist(), "C": range(100, 4000, 100)}, 2),
    "cube": lambda: table({name: [0.5, 1, 2] for name in LONG[:3]}, 3, f"{LONG[3]}_birth_mean"),
}
source = cache(lambda name: SOURCES[name]())

TREES = [
    *(("two", {"color": color}) for color in ("auto", "clone", "type", "X1_count", "none")),
    ("two", {"color": "lifetime", "axis": "generation", "line": 300, "clade": 9, "limit": 200}),
    ("one", {}),
    ("tiny", {}),
    ("two", {"ids": True, "color": "birth_time / 1000"}),
    ("forest", {"color": "clone", "marks": "all"}),
    ("forest", {"color": "fate"}),
    ("forest", {"color": "cause"}),
    ("mutants", {"survivors": True}),
    ("meeting", {"marks": "all"}),
    ("meeting", {"color": "clone", "encounters": 10}),
    ("long", {"color": "type"}),
    ("long", {"color": "composition"}),
    ("long", {"color": "composition", "replicators": LONG[:2]}),
    ("long", {"color": f"{LONG[0]}_count"}),
    ("sample", {}),
    ("dead", {}),
]
CASES = [
    *(("tree", name, options) for name, options in TREES),
    *(("tree", name, options | {"layout": "radial"}) for name, options in TREES),
    ("muller", "two", {"by": "type"}),
    ("muller", "forest", {"relative": False}),
    ("muller", "mutants", {"by": "eta_trait"}),
    ("muller", "long", {"by": "type"}),
    ("muller", "dead", {}),
    ("size", "one", {}),
    ("size", "long", {"label": TITLE}),
    ("lineages", "two", {}),
    ("lineages", "sample", {}),
    ("medium", "vessel", {}),
    ("medium", "vessel", {"log": True}),
    ("life", "two", {}),
    ("life", "vessel", {}),
    ("line", "one", {}),
    ("line", "meeting", {}),
    ("line", "long", {"ode": "start"}),
    ("lifetimes", "one", {}),
    ("lifetimes", "vessel", {"force": True}),
    ("lifetimes", "dead", {}),
    ("relatives", "two", {}),
    ("relatives", "one", {"column": "X_birth", "since": 0}),
    ("relatives", "long", {"column": f"{LONG[0]}_birth", "relation": "cousin"}),
    ("relatives", "dead", {}),
    ("distribution", "one", {}),
    ("distribution", "two", {"column": "X1 / (X1 + X2)", "log": True}),
    ("distribution", "long", {"column": " + ".join(LONG)}),
    ("distribution", "dead", {}),
    ("timecourse", "course", {}),
    ("timecourse", "long course", {"log": True}),
    *(("sweep", name, {}) for name in ("point", "line", "dense", "words", "grid", "cube")),
    ("sweep", "words", {"by": "C"}),
    ("sweep", "words", {"x": "C", "y": "strain"}),
    ("sweep", "grid", {"by": "C"}),
    ("sweep", "cube", {"by": LONG[1]}),
]
