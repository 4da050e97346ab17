"""GraphML: a directed graph from mother to daughter, with the columns as node attributes.

If the model has encounters, they are edges too, as in `Genealogy.network`.
It is streamed, since networkx's writer needs the whole graph and document in memory.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from html import escape
from pathlib import Path

from population.exports.columns import encounter_edges, exported_columns, provenance_data, records
from population.genealogy import Genealogy, trees
from protocell.files import atomic_write

_TYPES = {"i": "long", "f": "double", "O": "string"}
_EDGE_TYPES = {"kind": "string", "time": "double", "encounter": "long"}
_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
# igraph keeps the attribute "id" for itself, and warns if a column has that name. It also reads a
# name given with GraphML's namespace prefix, which networkx ignores. So the column is "cell" in
# igraph, and "id" in networkx.
_NAME_IN_IGRAPH = f' xmlns:g="{_NAMESPACE}" g:attr.name="cell"'


def write(genealogy: Genealogy, path: Path) -> None:
    with atomic_write(path) as to, to.open("w", newline="", encoding="utf-8") as file:
        file.writelines(_lines(genealogy))


def _lines(genealogy: Genealogy) -> Iterator[str]:
    columns = exported_columns(genealogy)
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield f'<graphml xmlns="{_NAMESPACE}">\n'
    yield '<key id="run" for="graph" attr.name="protocell" attr.type="string"/>\n'
    for index, (name, values) in enumerate(columns.items()):
        kind = _TYPES[values.dtype.kind]
        names = f'attr.name="{escape(name)}"' + _NAME_IN_IGRAPH * (name == "id")
        yield f'<key id="d{index}" for="node" {names} attr.type="{kind}"/>\n'
    can_meet = bool(genealogy.model.encounters)
    for name, kind in _EDGE_TYPES.items() if can_meet else ():
        yield f'<key id="{name}" for="edge" attr.name="{name}" attr.type="{kind}"/>\n'
    yield '<graph edgedefault="directed">\n'
    yield f'<data key="run">{escape(json.dumps(provenance_data(genealogy)), quote=False)}</data>\n'

    data = "".join(f'<data key="d{index}">{{{index}}}</data>' for index in range(len(columns)))
    node = f'<node id="{{{list(columns).index("id")}}}">{data}</node>\n'
    for record in records(columns):
        yield node.format(*(escape(value) if isinstance(value, str) else value for value in record))
    mothers, daughters = genealogy["id"][trees.edges(genealogy.mother_rows)].T
    ending = '><data key="kind">division</data></edge>' if can_meet else "/>"
    for mother, daughter in records({"source": mothers, "target": daughters}):
        yield f'<edge source="{mother}" target="{daughter}"{ending}\n'
    for time, cell, other, encounter in records(encounter_edges(genealogy)) if can_meet else ():
        yield (
            f'<edge source="{cell}" target="{other}"><data key="kind">encounter</data>'
            f'<data key="time">{time}</data><data key="encounter">{encounter}</data></edge>\n'
        )
    yield "</graph>\n</graphml>\n"
