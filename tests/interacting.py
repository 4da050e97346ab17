"""Models whose cells share a medium or meet. Few structures are used, as each must be compiled."""

import numpy as np

from protocell import Encounter, Medium, Model, Reaction
from tests.support import one_gmm


def in_vessel(volume, **values):
    """The paper's model with P and L in a medium. It runs in predicted periods while they last."""
    counts = {"P": 600 * volume, "L": 500 * volume}
    return one_gmm(**values).replace(buffered={}, medium=Medium(volume=volume, species=counts))


def monod(half=200, food=1000):
    """Cells that take one S and divide. It runs in bracketed periods."""
    return Model(
        species={"F": 0},
        parameters={"K": half},
        medium=Medium(species={"S": food}),
        reactions=[Reaction("S -> F", propensity="S / (K + S)")],
        division={"when": "F >= 1"},
        birth={"set": {"F": 0}},
    )


def meeting(give=0, mix=0, fuse=0, chance=1):
    """Cells that never divide. X decays at the rate `loss`, Y is inert and G is copied."""
    return Model(
        species={"X": 5, "Y": 8, "G": 1},
        parameters={"loss": 0, "growth": 0, "p": chance},
        traits={"loss": {"max": 10}, "growth": {}},
        volume={"law": "linear", "rate": "growth"},
        partition={"species": {"G": "copied"}},
        reactions=[Reaction("X ->", rate="loss")],
        encounters=[
            Encounter(
                rate=give,
                chance="p * (X > 0)",
                set={"X": "X - 1"},
                set_other={"X": "other(X) + 1", "loss": "loss"},
            ),
            Encounter(rate=mix, outcome="mix"),
            Encounter(rate=fuse, outcome="fuse"),
        ],
    )


def predicted_periods(genealogy):
    return int(np.isnan(genealogy.provenance.script.renewals[:, 1]).sum())


def last_count(genealogy, name):
    return genealogy.medium[name][-1].as_py()


def living_total(genealogy, name):
    return int(genealogy[f"{name}_end"][genealogy.has_fate("alive")].sum())
