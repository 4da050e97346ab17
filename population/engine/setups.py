"""The `Setup` of a run, from the arguments that a user gives."""

from __future__ import annotations

from population.engine.founders import Founders, checked_founders
from population.genealogy import Setup
from population.regimes import Regime, make_regime
from protocell import Model
from protocell.kernel import checked_method
from protocell.model.model import check_model
from protocell.model.run_options import checked_option, choose_seed


def checked_setup(
    model: Model,
    founders: Founders,
    seed: int | None,
    scheme: str,
    sampler: str | None,
    regime: Regime | str,
    tolerance: float,
    ancestors_only: bool,
    max_events: int,
) -> Setup:
    """Check the arguments that `Population` and `sample_tree` share, and draw any missing seed."""
    check_model(model)
    method = checked_method(model.dynamics, scheme, sampler, tolerance)
    return Setup(
        model,
        choose_seed(seed),
        checked_founders(founders, model),
        method.scheme,
        regime if isinstance(regime, Regime) else make_regime(regime),
        bool(ancestors_only),
        checked_option("max_events", max_events),
        checked_option("tolerance", tolerance),
        method.sampler,
    )
