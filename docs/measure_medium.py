"""Print the tables of measurements in validation.md and medium.md that concern the shared medium.

    python docs/measure_medium.py

It takes a few minutes, and needs the packages that the tests need.
"""

import sys
import tempfile
from pathlib import Path

from scipy.stats import sem

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from population import Chemostat, Population
from tests.support import example
from tests.test_medium_landmarks import STUDIES, logistic_errors
from tests.twins import SLACK, disagreements, run_engine, run_plain


def row(*entries):
    print("|", " | ".join(map(str, entries)), "|", flush=True)


def heading(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def mean(sample, style):
    return f"{sample.mean():{style}} ± {sem(sample):{style.lstrip('+')}}".replace("-", "−")


def error_against_tolerance():
    heading("`tolerance`", "Error with 20,000 molecules, %", "With 2,000,000, %")
    for tolerance in (0.2, 0.1, 0.05, 0.02, 0.01, 0):
        small = mean(100 * logistic_errors(20_000, tolerance, 2000), "+.2f")
        large = mean(100 * logistic_errors(2e6, tolerance, 200), "+.3f") if tolerance else "not run"
        row(tolerance, small, large)


def engine_against_plain():
    heading("Study", "Count", "Plain simulator", "Ours", "Means that disagree")
    for study, (tables, founders, until, regime) in STUDIES.items():
        plain = run_plain(tables, founders, until, 200, regime)
        ours = run_engine(tables, founders, until, 400, regime)
        name, missed = next(iter(tables["medium"]["species"])), disagreements(ours, plain, SLACK)
        row(study, name, mean(plain[name], ".1f"), mean(ours[name], ".1f"), missed or "none")


def cost_of_the_record(path):
    heading(
        "Living cells", "`tolerance`", "Until", "Refreshes", "Record in memory",
        "Run file", "With `ancestors_only`",
    )  # fmt: skip
    for factor, tolerance, until in (1, 0, 1000), (1, 0.01, 1000), (1, 0.01, 2000), (50, 0.01, 20):
        model = example("chemostat").with_values(K=200 * factor, S=1000 * factor)
        options, sizes = {"seed": 1, "regime": Chemostat(0.5), "tolerance": tolerance}, []
        for ancestors_only in (False, True):
            population = Population(model, 800 * factor, ancestors_only=ancestors_only, **options)
            genealogy = population.run(until=until).genealogy
            genealogy.save(path)
            sizes.append(path.stat().st_size)
        script = genealogy.provenance.script
        sizes.insert(0, script.refreshes.nbytes + script.renewals.nbytes)
        counts = (f"{n:,}" for n in (800 * factor, tolerance, until, len(script.refreshes)))
        row(*counts, *(f"{size / 1e6:.1f} MB" for size in sizes))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        cost_of_the_record(Path(scratch) / "run.parquet")
    error_against_tolerance()
    engine_against_plain()
