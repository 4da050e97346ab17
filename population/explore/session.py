"""What the page can ask for. Each method takes and returns plain data, on any thread."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Mapping
from typing import Any

from population.explore import downloads, recipes
from population.explore.controls import describe_controls, what_a_new_run_lacks
from population.explore.lives import replay_data
from population.explore.plans import make_plan
from population.explore.running import CancelledError, Job, Result
from population.explore.sources import Contents, Source, landmark_source, landmarks
from population.genealogy import REASONS
from population.plots.subsampling import subsample
from population.report.tree_data import default_limit, shown_columns, tree_data
from population.stats.arguments import checked_columns
from population.stats.summary import summarize, summary_lines
from protocell import InputError
from protocell.common.messages import counted, quoted, suggest

GIVEN = "given"  # the page's name for the file on the command line
_RESULTS_KEPT = 4  # so that a second tab does not at once lose its run


class Session:
    """The sources that are open, the latest runs, and the one that is under way.

    The page names a source or a run only by a key of ours, and never by a path.
    """

    def __init__(self, given: Source | None = None) -> None:
        self._landmarks = landmarks()
        self._sources = {GIVEN: given} if given else {}
        self._results: dict[int, Result] = {}
        self._numbers = itertools.count(1)
        self._job: Job | None = None
        self._changing_jobs, self._running, self._reading = (threading.Lock() for _ in range(3))

    def catalogue(self) -> dict[str, Any]:
        """The models to choose from, and the key of the one to open at first, if any."""
        models = [
            {"key": key, **{name: entry[name] for name in ("group", "title", "about")}}
            for key, entry in self._landmarks.items()
        ]
        if given := self._sources.get(GIVEN):
            about = str(given.path)
            models.insert(0, {"key": GIVEN, "group": "Yours", "title": given.name, "about": about})
        return {"models": models, "first": given and GIVEN}

    def open(self, source: str) -> dict[str, Any]:
        """A source's title and controls."""
        self.cancel()
        with self._running:
            opened = self._source(source)
            return _described(opened, opened.read())

    def run(
        self,
        source: str,
        revision: str,
        serial: float,
        values: Mapping[str, str],
        options: Mapping[str, str],
        saved: bool = False,
        color: str = "",
    ) -> dict[str, Any]:
        """Cancel the run under way, and make another; or, if `saved`, take the source's own.

        Requests can overtake each other, so of two the one with the higher `serial` wins. If the
        file has changed since the page got its `revision`, the answer is its new controls.
        """
        job = Job(serial)
        with self._changing_jobs:
            if self._job and self._job.serial > serial:
                raise CancelledError
            self.cancel()
            self._job = job
        try:
            with self._running:
                job.check()
                opened = self._source(source)
                contents = opened.read()
                if contents.revision != revision:
                    return {"reopened": _described(opened, contents)}
                if saved and contents.saved is not None:
                    result = Result(
                        opened, contents.saved, None, [what_a_new_run_lacks(contents.saved)]
                    )
                else:
                    result = job.run(make_plan(opened, contents, values, options))
                # A warning on the file may be repeated, without its path, as the run starts.
                notes = [n for n in result.notes if not any(n in one for one in contents.warnings)]
                return self._keep(result._replace(notes=[*notes, *contents.warnings]), color)
        finally:
            with self._changing_jobs:
                self._job = None if self._job is job else self._job

    def progress(self) -> dict[str, Any]:
        """How far the run under way has come; nothing if it has yet to start."""
        return job.progress if (job := self._job) else {}

    def stop(self) -> dict[str, Any]:
        """End the run under way, so that its request is answered with the run so far."""
        if job := self._job:
            job.stop()
        return {}

    def cancel(self) -> None:
        if job := self._job:
            job.cancel()

    def colorings(self, run: int, color: str) -> dict[str, Any]:
        """The menu of colours again, with the one that needed the cells to be replayed."""
        with self._reading:
            return {"colorings": _tree(self._result(run), color)["colorings"]}

    def replay(self, run: int, cell: int, whole_line: bool) -> dict[str, Any]:
        with self._reading:
            return replay_data(self._result(run).genealogy, cell, whole_line=whole_line)

    def recipe(self, run: int, color: str) -> dict[str, Any]:
        result = self._result(run)
        return {"command": recipes.command(result, color), "python": recipes.python(result, color)}

    def download(self, run: int, suffix: str, color: str) -> bytes:
        with self._reading:
            return downloads.file_bytes(self._result(run), suffix, color)

    def _source(self, key: str) -> Source:
        if key not in self._sources:
            if key not in self._landmarks:
                raise InputError(
                    f"There is no model {quoted(key)}. {suggest(key, self._landmarks)}"
                )
            self._sources[key] = landmark_source(key)
        return self._sources[key]

    def _keep(self, result: Result, color: str) -> dict[str, Any]:
        """Keep a result for later requests, and describe it."""
        genealogy, number = result.genealogy, next(self._numbers)
        summary, tree = summarize(genealogy), _tree(result, color)
        lines = {name: text for name, text in summary_lines(summary).items() if name != "Stopped"}
        self._results = dict([*self._results.items(), (number, result)][-_RESULTS_KEPT:])
        return {
            "run": number,
            "tree": tree,
            "summary": summary,
            "headline": _headline(result),
            "lines": lines,
            "notes": [note for note in result.notes if note],
            "fault": result.fault,
        }

    def _result(self, number: int) -> Result:
        if (result := self._results.get(number)) is None:
            raise InputError("Later runs have taken this one's place. Load the page again.")
        return result


def _described(source: Source, contents: Contents) -> dict[str, Any]:
    return {
        "title": source.title or contents.model.title or source.name,
        "name": source.name,
        "color": source.color,
        "revision": contents.revision,
        "showsSaved": contents.saved is not None and not source.is_changed,
        **describe_controls(source, contents),
    }


def _tree(result: Result, color: str) -> dict[str, Any]:
    genealogy = result.genealogy
    columns = shown_columns(genealogy, checked_columns(genealogy, result.source.columns))
    return tree_data(genealogy, subsample(genealogy, default_limit(columns)), columns, color)


def _headline(result: Result) -> str:
    provenance = result.genealogy.provenance
    reached = f"{counted(provenance.totals.born, 'cell')} by time {provenance.time:.4g}."
    if result.is_cut_short or result.fault:
        return reached
    return f"{reached} Stopped because {REASONS[provenance.stop_reason]}."
