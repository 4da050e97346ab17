"""Plain data, such as a model's, as HTML tables. Every key and value stays text."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from html import escape
from itertools import islice
from typing import Any

from population.genealogy import Provenance
from protocell.common.messages import cut_short

_MOST_FOUNDERS = 100
_MOST_ROWS, _ROWS_OF_A_LONG_TABLE = 100, 20
_LONGEST_TEXT = 500


def model_tables(model: Mapping[str, Any]) -> str:
    """An HTML table for each table of the model file."""
    return "".join(_table(key, value) for key, value in model.items() if key != "title")


def provenance_tables(record: Provenance) -> str:
    provenance, actions = record.to_dict(), record.setup.actions
    setup = {key: value for key, value in provenance["setup"].items() if key != "model"}
    regime, founders = setup.pop("regime"), setup["founders"]
    tables = {"setup": setup, "regime": regime}
    if setup.pop("actions", None):
        done = {
            "founders added": actions.added_count,
            "names changed": [
                name for name in actions.changed if name in record.setup.model.values
            ],
            "causes of removal": list(actions.causes),
            "calls to add, change and remove": actions.calls,
        }
        tables["done to the cells"] = {words: value for words, value in done.items() if value}
    if isinstance(founders, list):
        setup["founders"] = len(founders)
        some = f" (the first {_MOST_FOUNDERS})" * (len(founders) > _MOST_FOUNDERS)
        # A founder that was made from a cell also has the engine's own names.
        names = record.setup.model.values
        shown = ({k: v for k, v in one.items() if k in names} for one in founders[:_MOST_FOUNDERS])
        numbered = enumerate(shown)
        tables[f"founders{some}"] = {
            index: changes or "as the model" for index, changes in numbered
        }
    result = {key: provenance[key] for key in ("time", "stop_reason", "holds")}
    counts = zip(record.setup.model.dynamics.medium.counts.items(), record.medium, strict=True)
    medium = [{"species": name, "start": int(a), "end": int(b)} for (name, a), b in counts]
    tables |= {"stop": provenance["stop"], "result": result, "counts in the medium": medium}
    tables["versions"] = provenance["versions"]
    return "".join(_table(key, value) for key, value in tables.items())


def _table(title: str, data: Mapping[Any, Any] | Sequence[Mapping[str, Any]]) -> str:
    if not data:
        return ""
    most = len(data) if len(data) <= _MOST_ROWS else _ROWS_OF_A_LONG_TABLE
    if isinstance(data, Mapping):
        rows = [_cell("th", key) + _cell("td", value) for key, value in islice(data.items(), most)]
    else:
        keys = list(dict.fromkeys(key for row in data[:most] for key in row))
        rows = ["".join(_cell("th", key) for key in keys)]
        rows += ["".join(_cell("td", row.get(key, "")) for key in keys) for row in data[:most]]
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    note = f'<p class="note">The first {most} of {len(data):,}.</p>' * (most < len(data))
    return f"<div><h3>{escape(title.capitalize())}</h3><table>{body}</table>{note}</div>"


def _cell(tag: str, value: object) -> str:
    return f"<{tag}>{escape(cut_short(_as_text(value), _LONGEST_TEXT))}</{tag}>"


def _as_text(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {_as_text(inner)}" for key, inner in value.items())
    if isinstance(value, list):
        return ", ".join(map(_as_text, value))
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value)
