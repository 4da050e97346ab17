"""Whether a deterministic line settles into identical generations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from protocell.common.arguments import whole_number
from protocell.common.arrays import Floats
from protocell.errors import InputError
from protocell.expressions.expression import Expression, evaluate, term
from protocell.model.cycle import DIVIDED, Ending
from protocell.model.dynamics import Dynamics
from protocell.model.model import Model, check_model
from protocell.model.scope import AGE, BIRTH_TIME, GENERATION, TIME, VOLUME
from protocell.model.triggers import Trigger
from protocell.ode.evaluator import counted_names
from protocell.ode.life import DEFAULT_STEPS, STALLED, Integrator, Life, RunawayError
from protocell.ode.means import dependents
from protocell.ode.rate_equations import TRACE_AMOUNT, State
from protocell.ode.solve import Daughter, follows_first
from protocell.ode.start import first_state

_TOLERANCE = 1e-9  # relative; a little above the error of integrating one life
_LONGEST_CYCLE = 16


@dataclass(frozen=True)
class Synchrony:
    """The result of `find_synchrony`: the cycle into which a line settles, or why there is none.

    In an ``if``, it counts as true if there is such a cycle.

    Attributes
    ----------
    period : float or None
        The lifetime of a synchronised cell; None if there is no synchrony.
    counts : mapping of str to float
        The counts of a synchronised cell at birth; empty if there is no synchrony. A species that
        is dying out has 0. It includes those of the medium's species that a law or a rule reads.
    volume : float or None
        The volume of a synchronised cell at birth; None if there is no synchrony.
    generations : int
        The number of divisions that were followed to reach this result.
    reason : str
        The result in words.
    """

    period: float | None
    counts: Mapping[str, float]
    volume: float | None
    generations: int
    reason: str

    def __bool__(self) -> bool:
        return self.period is not None


def find_synchrony(
    model: Model,
    *,
    state: Mapping[str, float] | None = None,
    generations: int = 1000,
    daughter: Daughter = "first",
    max_step: float | None = None,
    max_steps: int = DEFAULT_STEPS,
) -> Synchrony:
    """Follow the ODE until a daughter repeats her mother's birth state and lifetime, to 9 digits.

    A species below a millionth of a molecule that is still falling counts as lost. The result
    is the state that this line reaches; a line that starts elsewhere may reach another. The line
    has the medium to itself, and whatever a law or a rule reads there must repeat too.

    Parameters
    ----------
    model : Model
        The model to solve.
    state : mapping of str to float, optional
        How the first cell differs from the model's founder, as for `solve_ode`.
    generations : int
        Give up after this many divisions.
    daughter : {"first", "second"}
        Which daughter to follow. It matters if the partition's share is not a half, or if the
        model reads ``daughter``, which is 0 in the first.
    max_step : float, optional
        The solver's longest step, as for `solve_ode`.
    max_steps : int
        The most solver steps that one life may take. More raise `SimulationError`.

    Returns
    -------
    Synchrony
        The period and the birth state of the synchronised cell, or the reason why there is none.

    Raises
    ------
    InputError
        If a rule uses `time` or `generation`, or an event repeats, since no two generations then
        obey the same equations. It also raises the errors of `solve_ode`.

    Examples
    --------
    >>> from protocell import Model
    >>> from protocell.ode import find_synchrony
    >>> synchrony = find_synchrony(Model.load("examples/one_gmm.toml"))
    >>> round(synchrony.counts["X"])  # C * (eta * P) / (alpha * L)
    1200
    """
    check_model(model)
    most, first = whole_number("generations", generations, 2), follows_first(daughter)
    integrator = Integrator(model, max_step, max_steps)
    dynamics = integrator.dynamics
    _refuse_changing_rules(model, dynamics)
    if dynamics.cycle.division.rule == "none":
        return _not_found(0, "the model has no division")
    counts = (*_settling_counts(dynamics).values(), *dynamics.pending)
    others = (name for name in dynamics.inherited if name not in (GENERATION, *dynamics.shared))
    compared = dict.fromkeys((*counts, *others))
    history: list[Floats] = []
    with np.errstate(all="ignore"):
        birth = first_state(integrator, state, 0.0)
        for generation in range(most):
            try:
                life = integrator.live(birth)
            except RunawayError:
                return _not_found(generation, "a count grows without bound")
            if life.outcome != DIVIDED:
                return _not_found(generation, _describe_ending(life, generation))
            history.append(np.array([*(birth[name] for name in compared), life.length]))
            if _awaits_event(dynamics, birth):
                history.clear()
            lag = _cycle_length(history, len(counts))
            if lag == 1 and not life.length:
                return _not_found(generation + 1, "every daughter divides as soon as she is born")
            if lag == 1:
                return _found(dynamics, life, generation + 1)
            if lag:
                return _not_found(generation + 1, f"the line repeats itself every {lag} divisions")
            birth = integrator.rules.daughter(life.end, first=first)
    return _not_found(
        most, f"the line has not settled after {most:,} divisions; more may be needed"
    )


def _settling_counts(dynamics: Dynamics) -> dict[str, str]:
    """Like `counted_names`, but without any waste in the medium that no law or rule reads."""
    tables = [*dynamics.birth, *(channel.assignments for channel in dynamics.channels)]
    laws = [process.propensity for process in dynamics.processes]
    laws += [value for table in tables if table for value in table.values.values()]
    kept = {*dynamics.species, *dynamics.read_by_rules, *dynamics.scope.inputs(laws)}
    return {name: count for name, count in counted_names(dynamics).items() if count in kept}


def _not_found(generations: int, why: str) -> Synchrony:
    return Synchrony(None, {}, None, generations, f"No synchrony: {why}.")


def _found(dynamics: Dynamics, life: Life, generations: int) -> Synchrony:
    born = {name: life.birth[count] for name, count in _settling_counts(dynamics).items()}
    counts = {name: count * (count >= TRACE_AMOUNT) for name, count in born.items()}
    reason = f"Synchronised after {generations:,} divisions, with period {life.length:.7g}."
    return Synchrony(life.length, counts, float(dynamics.volume(life.birth)), generations, reason)


def _describe_ending(life: Life, generation: int) -> str:
    if life.outcome == STALLED:
        return f"generation {generation:,} never divides"
    return f"generation {generation:,} ends as {life.outcome.fate} ({life.outcome.cause})"


def _cycle_length(history: list[Floats], species: int) -> int | None:
    """After how many generations the last life repeats an earlier one, if it does."""
    if len(history) < 2:
        return None
    now, earlier = history[-1], np.array(history[-2 : -2 - _LONGEST_CYCLE : -1])
    gaps = np.abs(earlier - now) / np.maximum(np.abs(now), 1e-300)
    # Below the solver's tolerance a count is noise, and need not even fall.
    gone = (earlier < TRACE_AMOUNT) & (now <= earlier + 1e-12) & (np.arange(len(now)) < species)
    distances = np.where(gone, 0, gaps).max(axis=1)
    lag = int(np.argmax(distances <= _TOLERANCE))
    # A line that converges from alternate sides comes close to its grandmother before its mother.
    # That is not a cycle of two, so a longer cycle needs the lives in between to differ clearly.
    is_cycle = lag == 0 or distances[:lag].min() > 1e-4
    return lag + 1 if distances[lag] <= _TOLERANCE and is_cycle else None


def _awaits_event(dynamics: Dynamics, birth: State) -> bool:
    """Whether an event or an ending at a fixed time comes at or after a birth."""
    lookup = dynamics.lookup(birth)
    rules: list[Ending | Trigger] = [*dynamics.cycle.endings, *dynamics.triggers]
    moments = (moment for rule in rules for moment in rule.deadlines)
    fixed = (moment for moment in moments if BIRTH_TIME not in moment.names)
    return any(evaluate(moment, lookup) >= birth[TIME] for moment in fixed)


def _refuse_changing_rules(model: Model, dynamics: Dynamics) -> None:
    """Raise InputError if the rules themselves may differ from one generation to the next."""
    scope = dynamics.scope
    rules: list[Ending | Trigger] = [*dynamics.cycle.endings, *dynamics.triggers]
    written = {f"death.when.{cause}": source for cause, source in model.death.when.items()}
    written["division.when"] = dynamics.cycle.division.when or 0
    for event, trigger in zip(model.events, dynamics.triggers, strict=True):
        written[trigger.label] = event.when or 0
        if event.every is not None:
            raise InputError(
                f"The {trigger.label} repeats at times of its own, so generations need not "
                "repeat. Follow them with solve_ode."
            )

    uses = [(f"The law of {channel.label}", channel.mean_field) for channel in dynamics.channels]
    uses.append(("The volume", term(VOLUME)))
    for label, values in filter(
        None, [*dynamics.birth, *(c.assignments for c in dynamics.channels)]
    ):
        uses += [(f"The value that {label} sets", value) for value in values.values()]
    # `_awaits_event` deals with the conditions that only compare time with a value.
    for label in (rule.label for rule in rules if rule.needs_search and rule.label in written):
        uses.append((f"The condition of {label}", scope.read(written[label], ())))
    of_age = [AGE] + [VOLUME] * dynamics.geometry.grows_by_itself
    _refuse_uses(uses, "time", dependents(dynamics, [TIME], but=of_age))

    uses += [(f"The condition of {rule.label}", rule.condition) for rule in rules]
    for trigger in dynamics.triggers:
        uses += [(f"The value that {trigger.label} sets", v) for v in trigger.assignments.values()]
    _refuse_uses(uses, "generation", dependents(dynamics, [GENERATION]))


def _refuse_uses(uses: list[tuple[str, Expression]], word: str, names: set[str]) -> None:
    for subject, expression in uses:
        if names.intersection(expression.names):
            raise InputError(
                f"{subject} uses {word}, so generations need not repeat. Follow them with "
                f"solve_ode{', or write it in terms of age' * (word == 'time')}."
            )
