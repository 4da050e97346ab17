"""Flattening a model that is built from others with the package comp.

libsbml does the flattening, but would open whatever a model refers to. So every such file is read
and checked here first, and libsbml is given only copies of those.
"""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

from protocell.common.messages import quoted
from protocell.errors import ModelError
from protocell.sbml.document import about, detail_of, errors_in, libsbml, read_document

_MOST_PARTS = 2_000  # submodels and references to other files, counted at each use
_DEEPEST = 50
_URL = re.compile(r"\s*(?:[A-Za-z][\w+.-]+:|[/\\]{2})")


def read_flat(path: str) -> tuple[Any, list[str]]:
    """`read_document`, with any submodels written out in the model."""
    document, slips = read_document(path)
    if document.getLevel() < 3 or not document.isPackageEnabled("comp"):
        return document, slips
    with tempfile.TemporaryDirectory() as folder:
        files = _Files(Path(folder), Path(path).resolve(), document)
        files.check_nesting()
        options = libsbml().ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)  # what is simulated is checked later
        options.addOption("abortIfUnflattenable", "none")
        document.getErrorLog().clearLog()
        if document.convert(options) != libsbml().LIBSBML_OPERATION_SUCCESS:
            details = " ".join(map(detail_of, errors_in(document)))[:600]
            raise ModelError(f"its submodels cannot be flattened. {details} Mend the file.")
    return document, slips + files.slips


class _Files:
    """A document and all that it refers to. Each reference is turned to a copy in `folder`."""

    def __init__(self, folder: Path, path: Path, document: Any) -> None:
        self.slips: list[str] = []
        self._documents = {str(folder / "0.xml"): document}
        copies, waiting = {path: str(folder / "0.xml")}, [path]
        for path in waiting:
            plugin = self._documents[copies[path]].getPlugin("comp")
            for reference in plugin.getListOfExternalModelDefinitions() if plugin else ():
                if _URL.match(source := reference.getSource()):
                    raise ModelError(
                        f"it takes a model from the URL {quoted(source)}, and nothing is fetched. "
                        "Save that model beside this one, and give its file name as the source."
                    )
                if (other := (path.parent / source).resolve()) not in copies:
                    copies[other] = str(folder / f"{len(copies)}.xml")
                    with about(f"the model {quoted(source)}"):
                        self._documents[copies[other]], slips = read_document(other)
                    self.slips += [f"in {quoted(source)}, {slip}" for slip in slips]
                    waiting.append(other)
                reference.setSource(copies[other])
        for copy, written in self._documents.items():
            Path(copy).write_text(libsbml().writeSBMLToString(written), encoding="utf-8")

    def check_nesting(self) -> None:
        """Raise ModelError if submodels hold each other, or multiply beyond reason."""
        waiting = [(next(iter(self._documents.values())), "", 0)]
        for document, name, depth in waiting:
            if depth > _DEEPEST or len(waiting) > _MOST_PARTS:
                raise ModelError(
                    f"its submodels hold each other, or there are more than {_MOST_PARTS:,} of "
                    "them. Break the loop, or reduce the model."
                )
            if (plugin := document.getPlugin("comp")) is None:
                continue
            if name and (reference := plugin.getExternalModelDefinition(name)):
                other = self._documents[reference.getSource()]
                waiting.append((other, reference.getModelRef(), depth + 1))
                continue
            model = document.getModel()
            model = model if name in ("", model.getId()) else plugin.getModelDefinition(name)
            if model is None:
                raise ModelError(f"a submodel refers to {quoted(name)}. Define that model.")
            parts = model.getPlugin("comp").getListOfSubmodels()
            waiting += [(document, part.getModelRef(), depth + 1) for part in parts]
