"""What the explorer can open: the file that the user gave, and the landmark models."""

from __future__ import annotations

import hashlib
import tomllib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from population.genealogy import Genealogy
from population.genealogy.runfile import FILE_NAME, locate
from population.sweeps.given import is_saved_run, refuse_system_size
from protocell import Model, ProtocellWarning, library
from protocell.files import atomic_write
from protocell.kernel import cache_folder
from protocell.model.run_options import OPTIONS

_HERE = Path(__file__).parent
# A wheel has its own copy of the examples.
_EXAMPLES = _HERE / "examples" if (_HERE / "examples").is_dir() else _HERE.parents[1] / "examples"


class Contents(NamedTuple):
    """A file's model, its run if it holds one, and the warnings from reading it.

    `revision` changes when the file does.
    """

    model: Model
    saved: Genealogy | None
    warnings: list[str]
    revision: str


@dataclass
class Source:
    """A model file or a saved run.

    Attributes
    ----------
    values, options : mapping
        Where its controls start.
    columns : sequence of str
        Expressions to add to each cell's row and to the menu of colours.
    color : str
        The choice in that menu at first, if not the usual one.
    """

    path: Path
    system_size: float | str | None = None
    values: Mapping[str, object] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)
    columns: Sequence[str] = ()
    title: str = ""
    color: str = ""
    _contents: Contents | None = None

    @property
    def name(self) -> str:
        """A word for the files that are made from it."""
        path = self.path.resolve()
        return (path.parent.name if path.name == FILE_NAME else path.stem) or "run"

    @property
    def is_changed(self) -> bool:
        """Whether it was given with anything that changes the run."""
        return bool(self.values or self.options.keys() - {"threads"})

    def read(self) -> Contents:
        """What the file holds now. It is read again only if it has changed."""
        is_run, revision = is_saved_run(self.path), ""
        with suppress(OSError):  # reading it will then say what is wrong
            facts = (locate(self.path) if is_run else self.path).stat()
            revision = f"{facts.st_mtime_ns}-{facts.st_size}"
        if self._contents is None or self._contents.revision != revision:
            with recorded_warnings() as messages:
                if is_run:
                    refuse_system_size(self.path, self.system_size)
                saved = Genealogy.load(self.path) if is_run else None
                model = saved.model if saved is not None else self._model()
            self._contents = Contents(model, saved, messages, revision)
        return self._contents

    def _model(self) -> Model:
        return Model.load(self.path, system_size=self.system_size)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Yield a list that, after the block, holds the text of our warnings. One thread at a time."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ProtocellWarning)
        yield messages
    messages += (str(one.message) for one in caught if one.category is ProtocellWarning)


def landmarks() -> dict[str, dict[str, Any]]:
    """The entries of landmarks.toml by name, each with its heading as "group"."""
    groups = tomllib.loads((_HERE / "landmarks.toml").read_text(encoding="utf-8"))
    return {
        name: {**entry, "group": heading}
        for heading, entries in groups.items()
        for name, entry in entries.items()
    }


def landmark_source(name: str) -> Source:
    entry = landmarks()[name]
    path = _built(name, entry) if "builder" in entry else _EXAMPLES / f"{name}.toml"
    with suppress(ValueError):  # a shorter path for the command, if the file is under this folder
        path = path.relative_to(Path.cwd())
    start = entry.get("start", {})
    options = {key: value for key, value in start.items() if key in OPTIONS}
    values = {key: value for key, value in start.items() if key not in OPTIONS}
    return Source(path, None, values, options, title=entry["title"], color=entry.get("color", ""))


def _built(name: str, entry: Mapping[str, Any]) -> Path:
    """Write a builder's model in the cache, so that a command can name it."""
    text = tomli_w.dumps(getattr(library, entry["builder"])(**entry["arguments"]).to_dict())
    path = cache_folder() / "models" / short_digest(text) / f"{name}.toml"
    with atomic_write(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return path


def short_digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()[:6]
