"""Measure speed and memory, and print the table of docs/performance.md in Markdown."""

from __future__ import annotations

import argparse
import platform
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

from benchmarks.cases import CASES, Cases, UnavailableError
from benchmarks.table import markdown
from protocell import __version__

PACKAGES = ("numba", "rebop", "libroadrunner", "bioscrape", "python-copasi")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; all by default")
    parser.add_argument("--runs", type=int, default=3, help="times to run each case (default: 3)")
    parser.add_argument(
        "--tiny",
        action="store_true",
        help="shrink the cases a thousandfold, to check that they run; the figures mean nothing",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}. Choose from {', '.join(CASES)}.")
    if arguments.runs < 1:
        parser.error("--runs must be at least 1.")
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)

    measured = []
    # Each pass runs every case once, so that a slow spell of the machine widens the ranges
    # instead of shifting one case's median.
    for run in range(1, arguments.runs + 1):
        with tempfile.TemporaryDirectory() as folder:
            cases = Cases(Path(folder), scale=0.001 if arguments.tiny else 1)
            for name in dict.fromkeys(arguments.cases or CASES):
                started = time.perf_counter()
                try:
                    measured += ((name, row) for row in CASES[name](cases))
                    outcome = f"took {time.perf_counter() - started:.0f} s"
                except UnavailableError as reason:
                    outcome = f"was skipped: {reason}"
                print(f"Run {run} of {arguments.runs}: {name} {outcome}", file=sys.stderr)
    print(markdown(measured), end="\n\n")
    python = platform.python_version()
    print(f"Runs: {arguments.runs}. protocell {__version__}, Python {python}, {versions}.")


if __name__ == "__main__":
    main()
