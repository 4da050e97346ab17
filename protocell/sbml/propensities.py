"""Turning the file's rate laws into propensities, and noting where the two must differ."""

from __future__ import annotations

import itertools
import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from protocell.common.arrays import Floats
from protocell.common.messages import listed, quoted
from protocell.expressions.expression import Call, Expression, call, evaluate, substitute, term
from protocell.expressions.printing import show_equation
from protocell.model.scope import TIME
from protocell.sbml.formulas import power_of
from protocell.sbml.reactions import Flow
from protocell.sbml.splitting import Split, Splitter, by_sign
from protocell.sbml.symbols import Symbols

# The amounts at which a reversible law is tested for its sign. The rows are for its reactants, its
# products and other species. NaN stands for the initial amount.
_PROBES = np.array(
    list(itertools.product((math.nan, 0, 1), (math.nan, 1, 1e3, 1e9), (math.nan, 1)))
).T
_PRODUCT = {Call("*", 2), Call("/", 2)}
_WARNINGS = {
    "by sign": (
        "these laws, or terms of them, are split by sign, and run forward while positive and "
        "backward while negative: {}. The rate equations are the file's, but where such a term is "
        "the balance of two flows, the noise is too small. To have it right, write the two flows "
        "as reactions of their own, or as one reversible reaction with a law like kf * A - kr * B."
    ),
    "pairs": (
        "these laws count pairs, as in A * (A - 1), and so are negative below one unit of amount: "
        "{}. They count as 0 there. If the file's amounts are molecules, give no system size."
    ),
    "powers": (
        "these laws have a power such as A^2, where molecules give A * (A - 1) pairs, so they run "
        "too fast at low counts: {}. Give combinatorial = true in [chemistry] or read_sbml to "
        "count the pairs, or false to keep the laws as they are."
    ),
    "runs out": (
        "these species are used up by laws that do not fall to 0 with them: {}. A reaction stops "
        "when its reactant runs out, whereas the file's amount would turn negative. If one is a "
        "mere source, give unlimited = {sources} in [chemistry] or read_sbml."
    ),
    "turns negative": (
        "the rate rules of these may go on removing them at 0: {}. They are counts here, and stop "
        "at 0, whereas in the file they would turn negative. Check that they stay above 0."
    ),
}


class Propensities:
    """Makes the one or two reactions of each flow.

    Attributes
    ----------
    labels : list of str
        For each reaction that has been made, how messages name its flow.
    """

    def __init__(self, symbols: Symbols, splitter: Splitter, combinatorial: bool | None) -> None:
        self._symbols, self._splitter, self._combinatorial = symbols, splitter, combinatorial
        self._noted: dict[str, dict[str, None]] = defaultdict(dict)
        self.labels: list[str] = []

    def warnings(self) -> list[str]:
        """One message for each kind of difference from the file, with all the cases of it."""
        symbols, short = self._symbols, list(self._noted.get("runs out", ()))
        read = symbols.reads(map(symbols.rules.__getitem__, symbols.reactions)) if short else ()
        sources = json.dumps([name for name in short if name not in read][:100] or short[:1])
        return [
            _WARNINGS[kind].format(listed(list(map(quoted, cases))), sources=sources)
            for kind, cases in self._noted.items()
        ]

    def reactions(self, flow: Flow) -> Iterator[dict[str, Any]]:
        """The fields of each `Reaction`."""
        symbols = self._symbols
        for direction, law, note in self._directions(flow):
            changes = {name: direction * change for name, change in flow.changes.items()}
            law = self._with_pairs(law, flow.reactants if direction > 0 else flow.products, flow)
            self._check_reactants(law, changes, flow)
            law = law * symbols.system_size if symbols.system_size else law
            if flow.bundle > 1:
                law, note = law / flow.bundle, f"{note}, {flow.bundle} at a time"
            # Only net changes are listed. A catalyst in the equation would switch the law off
            # while it is absent, whereas in SBML that is for the law alone to say.
            sides = (
                {symbols.name(s): sign * n for s, n in changes.items() if sign * n > 0}
                for sign in (-1, 1)
            )
            self.labels.append(flow.label)
            yield {"name": flow.name + note, "equation": show_equation(*sides), "propensity": law}

    def _directions(self, flow: Flow) -> list[tuple[int, Expression, str]]:
        """For each way in which a flow runs: 1 or -1, the law, and a note for its name."""
        if flow.reversible is not None and not self._subtracts(flow.law):
            return [(1, flow.law, "")]
        split = self._splitter.split(flow.law)
        if flow.reversible is not None and split.backward is not None:
            if self._counts_pairs_of_units(flow):
                self._noted["pairs"][flow.name] = None
                return [(1, call("max", flow.law, 0), "")]
            if not (self._is_net(flow) or self._has_idle_backward_term(flow, split)):
                # The file says that it is irreversible. By sign, it is as written while that holds.
                if not (split.is_balance and self._can_be_negative(flow, _PROBES)):
                    return [(1, flow.law, "")]
                split = by_sign(flow.law)
        if split.backward is None:
            return [(1, flow.law, "")]
        if split.forward is None:
            return [(-1, split.backward, ", backward")]
        if split.by_sign:
            self._noted["by sign"][flow.name] = None
        how = "split by sign" if split.by_sign else "split term by term"
        return [(1, split.forward, f", forward, {how}"), (-1, split.backward, f", backward, {how}")]

    def _subtracts(self, law: Expression) -> bool:
        """Whether a law needs a closer look. Most are plain products of what is never negative."""
        symbols = self._symbols
        return any(
            item not in _PRODUCT
            if isinstance(item, Call)
            else item < 0
            if isinstance(item, float)
            else item in symbols.rules or item in symbols.set_by_events or symbols.values[item] < 0
            for item in law.program
        )

    def _is_net(self, flow: Flow) -> bool:
        """Whether a reaction's law is negative at the start, or at some amounts that test it.

        The attribute "reversible" says little, since Level 2 sets it by default, and a law such as
        k * (total - A) may be kept from turning negative by the rest of the model. Nor can the
        check be left to the run: a net rate may come to rest at 0.
        """
        if self._symbols.value(flow.law) < 0:
            return True
        if not (flow.reversible or (flow.reactants and flow.products)):
            return False
        return self._can_be_negative(flow, _PROBES[:, (_PROBES[0] == 0) | bool(flow.reversible)])

    def _can_be_negative(self, flow: Flow, probes: Floats) -> bool:
        unit = self._symbols.values.get(self._symbols.system_size, 1)
        probes = np.hstack([probes, probes * unit])  # as counts, and in the file's units
        roles = dict.fromkeys(flow.reactants, 0) | dict.fromkeys(flow.products, 1)
        return bool(np.any(self._at(flow.law, lambda name: probes[roles.get(name, 2)]) < 0))

    def _has_idle_backward_term(self, flow: Flow, split: Split) -> bool:
        """Whether a law is like kf * A - kr * B with kr = 0, which a user may set."""
        if split.by_sign or split.backward is None or not flow.reversible:
            return False
        return not np.any(self._at(split.backward, lambda _: np.ones(1)))

    def _counts_pairs_of_units(self, flow: Flow) -> bool:
        """Whether a law has a factor such as A - 1, although a unit of A is many molecules."""
        symbols = self._symbols
        if not symbols.system_size:
            return False
        unit = symbols.values[symbols.system_size]
        for name in (name for name, count in flow.reactants.items() if count >= 2):
            count = flow.reactants[name]
            own = symbols.value(symbols.stored(name, term(1))) * (count - np.array([1.5, 1, 0]))
            values = self._at(flow.law, lambda used: own if used == name else np.full(3, unit))  # noqa: B023
            below, at, above = np.broadcast_to(values, 3)
            if below < 0 < above and abs(at) < 1e-9 * above:
                return True
        return False

    def _at(self, law: Expression, counts: Callable[[str], Floats]) -> Any:
        """A law's values at time 0 with other counts. NaN stands for the initial count."""
        symbols = self._symbols
        state: dict[str, Any] = {TIME: 0.0}
        for name in symbols.in_order(symbols.reads([law])):
            state[name] = symbols.values[name]
            if name in symbols.rules and name not in symbols.initial:
                state[name] = evaluate(symbols.rules[name], state.__getitem__)
            elif symbols.is_count(name):
                state[name] = np.where(np.isnan(counts(name)), state[name], counts(name))
        return evaluate(law, state.__getitem__)

    def _with_pairs(self, law: Expression, used: Mapping[str, float], flow: Flow) -> Expression:
        """A law in which A^n, for n molecules of a reactant A, is A (A - 1) ..., if so asked."""
        if self._combinatorial is False:
            return law
        for name, count in used.items():
            if count < 2 or count % 1 or power_of(name, law) != count:
                continue
            rest = substitute(law, {name: term(1)})
            if name in self._symbols.reads([rest]):
                continue
            if self._combinatorial is None:
                self._noted["powers"][flow.name] = None
                continue
            law = rest * name
            for taken in range(1, round(count)):  # max is for the ODE, whose counts are not whole
                law = law * call("max", term(name) - taken, 0)
        return law

    def _check_reactants(self, law: Expression, changes: Mapping[str, int], flow: Flow) -> None:
        is_rule = flow.reversible is None
        for name in (name for name, change in changes.items() if change < 0):
            if name in law.names and not self._subtracts(law):
                continue
            if self._splitter.goes_on_without(name, -flow.law if is_rule else law):
                self._noted["turns negative" if is_rule else "runs out"][name] = None
