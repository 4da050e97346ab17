"""The cases of the benchmark. Each measures a few rows of the table, once."""

from __future__ import annotations

import importlib.util
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks import (
    explorer,
    interactions,
    leaping,
    lineages,
    models,
    networks,
    ours,
    plots,
    sampling,
)
from benchmarks.models import ONE_GMM
from benchmarks.ours import Cost
from benchmarks.peers import peer_costs
from benchmarks.table import Row, Value

_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+popcnt"}
_SMALL = ("--set", "X=60", "--set", "C=50")
_RELEASE = "f0993f1"
_DEMO = ("run", ONE_GMM, "--max-cells", 256, "--seed", 1)


class UnavailableError(Exception):
    """This machine lacks something that a case needs."""


def _per_event(label: str, cost: Cost) -> Row:
    return Row(label, Value(cost.per_event, "ns"), {"whole run": Value(cost.seconds, "s")})


def _against_peers(label: str, cost: Cost, peers: dict[str, float]) -> Iterator[Row]:
    yield _per_event(label, cost)
    speed_up = min(peers["rebop dense"], peers["rebop sparse"]) / cost.per_event
    times = {name: Value(nanoseconds, "ns") for name, nanoseconds in peers.items()}
    yield Row("Speed-up over rebop", Value(speed_up, "×"), times)


def _existing(path: Path) -> Path:
    if not path.exists():
        raise UnavailableError(f"it needs the file {path}")
    return path


def _released(folder: Path) -> Path:
    """Unpack the first release from this repository's history."""
    command = ["git", "archive", _RELEASE, "protocell", "population"]
    try:
        archive = subprocess.run(command, cwd=models.ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise UnavailableError(f"it needs git, and the commit {_RELEASE}") from None
    (source := folder / _RELEASE).mkdir()
    subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
    return source


class Cases:
    """One pass over the cases. Each public method is a case, and `scale` multiplies its size."""

    def __init__(self, folder: Path, scale: float) -> None:
        self._folder, self._scale = folder, scale
        self._bulk = models.edited(folder, "bulk.toml", '"surface"', '"bulk"')
        self._small = models.edited(folder, "small.toml", 'shape = "2/3"', "shape = 1")
        self._surface_peers = cache(lambda: peer_costs(models.SURFACE, scale))
        self._living = self._size(500_000)
        self._surface_run = cache(lambda: self._run(ONE_GMM, "--max-cells", self._living))

    def _size(self, full: int) -> int:
        return round(full * self._scale)

    def _run(self, model: Path, *words: object, threads: int = 1, **options: Any) -> Cost:
        common = ("run", model, "--seed", 1, "--no-plots", "--threads", threads)
        ours.process(*common, "--max-cells", 4, **options)  # warms the kernel cache
        return ours.process(*common, *words, **options)

    def _small_run(self, *words: object, threads: int = 1) -> Cost:
        common = ("run", self._small, *_SMALL, "--seed", 1, "--no-plots", "--threads", threads)
        return ours.process(*common, *words)

    def _course(self, model: Path, until: float, replicates: int) -> Cost:
        common = ("timecourse", model, "--seed", 1, "--no-plots", "--threads", 1, "--until")
        ours.process(*common, 1e-9, out="a.csv")  # warms the kernel cache
        return ours.process(*common, until, "--replicates", replicates, out="a.csv")

    def surface(self) -> Iterator[Row]:
        smaller = self._size(300_000)
        cost = self._run(ONE_GMM, "--max-cells", smaller)
        yield _per_event(f"`one_gmm.toml` to {smaller:,} living cells", cost)
        label = f"`one_gmm.toml` to {self._living:,} living cells"
        yield from _against_peers(label, self._surface_run(), self._surface_peers())

    def avx2(self) -> Iterator[Row]:
        if platform.machine() not in ("x86_64", "AMD64"):
            raise UnavailableError("it needs an x86 processor")
        cost = self._run(ONE_GMM, "--max-cells", self._living, threads=1, **_AVX2)
        label = f"`one_gmm.toml` to {self._living:,}, compiled for AVX2"
        yield from _against_peers(label, cost, self._surface_peers())

    def threads(self) -> Iterator[Row]:
        cost = self._run(ONE_GMM, "--max-cells", self._living, threads=2)
        yield _per_event(f"`one_gmm.toml` to {self._living:,}, on two threads", cost)
        speed_up = self._surface_run().seconds / cost.seconds
        yield Row("Speed-up over one thread", Value(speed_up, "×"))

    def probe(self) -> Iterator[Row]:
        script = _existing(models.OUTSIDE / "lanes_probe.py")
        printed = subprocess.check_output([sys.executable, script], text=True)
        bare = float(re.findall(r"surface: ([\d.]+)", printed)[0])
        ratio = Value(self._surface_run().per_event / bare, "×")
        label = f"`one_gmm.toml` to {self._living:,}: time over that of a bare SIMD loop"
        yield Row(label, ratio, {"bare loop": Value(bare, "ns")})

    def release(self) -> Iterator[Row]:
        before = self._run(ONE_GMM, "--max-cells", self._living, source=_released(self._folder))
        now = self._run(ONE_GMM, "--max-cells", self._living)
        label = f"`one_gmm.toml` to {self._living:,}: speed-up over the release at {_RELEASE}"
        times = {"now": Value(now.per_event, "ns"), "then": Value(before.per_event, "ns")}
        yield Row(label, Value(before.per_event / now.per_event, "×"), times)

    def condition(self) -> Iterator[Row]:
        rule = '[division]\nwhen = "C >= 2000"\n\n[species]'
        written = models.edited(self._folder, "condition.toml", "[species]", rule)
        living = self._size(300_000)
        built_in, cost = (self._run(model, "--max-cells", living) for model in (ONE_GMM, written))
        label = '`one_gmm.toml` with `when = "C >= 2000"`: time over that of its threshold'
        times = {"condition": cost, "threshold": built_in}
        related = {name: Value(cost.per_event, "ns") for name, cost in times.items()}
        yield Row(label, Value(cost.seconds / built_in.seconds, "×"), related)

    def bulk(self) -> Iterator[Row]:
        living = self._size(1_000_000)
        cost = self._run(self._bulk, "--max-cells", living)
        peers = peer_costs(models.BULK, self._scale)
        yield from _against_peers(f"Bulk reactions, to {living:,} living cells", cost, peers)

    def small(self) -> Iterator[Row]:
        living = self._size(3_000_000)
        cost = self._run(self._small, *_SMALL, "--max-cells", living)
        peers = peer_costs(models.BARE, self._scale)
        yield from _against_peers(f"Small cells, to {living:,} living", cost, peers)

    def line(self) -> Iterator[Row]:
        generations = self._size(100_000)
        cost = self._run(ONE_GMM, "--regime", "line", "--generations", generations)
        label = f"One line of `one_gmm.toml`, {generations:,} generations"
        yield from _against_peers(label, cost, self._surface_peers())

    def oscillator(self) -> Iterator[Row]:
        path, replicates = _existing(models.VILAR), self._size(1000)
        peers = peer_costs(models.mass_action(path, 2000), self._scale)
        label = f"Vilar's oscillator, {replicates:,} replicates to time 200"
        yield from _against_peers(label, self._course(path, 200, replicates), peers)

    def network(self) -> Iterator[Row]:
        path = models.random_network(self._folder)
        peers = peer_costs(models.mass_action(path, 4), self._scale)
        cost = self._course(path, 400 * self._scale, 1)
        yield from _against_peers("100 species and 500 reactions, in one cell", cost, peers)
        with tempfile.TemporaryDirectory() as empty:
            cold = ours.process(
                "timecourse",
                path,
                "--no-plots",
                "--until",
                1e-9,
                out="a.csv",
                PROTOCELL_CACHE=empty,
            )
        yield Row("Start-up with an empty kernel cache", Value(cold.seconds, "s"))

    def large(self) -> Iterator[Row]:
        script = _existing(models.OUTSIDE / "network_probe.py")
        return networks.time_against_probe(script, self._scale)

    def egfr(self) -> Iterator[Row]:
        return networks.time_egfr(_existing(models.EGFR), self._folder, self._scale)

    def cold(self) -> Iterator[Row]:
        return networks.time_cold_starts(self._folder, self._scale)

    def leap(self) -> Iterator[Row]:
        return leaping.time_leaping(self._scale)

    def scale(self) -> Iterator[Row]:
        few, many = self._size(1_000_000), self._size(10_000_000)
        # One founder and n divisions leave n + 1 living cells, and 2n + 1 recorded ones.
        one, ten = (self._run(self._small, *_SMALL, "--max-cells", n // 2 + 1) for n in (few, many))
        label, tenth = f"{many:,} small cells recorded", "a tenth as many"
        yield Row(label, Value(ten.seconds, "s"), {tenth: Value(one.seconds, "s")})
        yield Row("Peak memory", Value(ten.megabytes, "MB"), {tenth: Value(one.megabytes, "MB")})

    def moran(self) -> Iterator[Row]:
        regime = ("--regime", "moran", "--capacity", 1000, "--ancestors-only")
        generations = self._size(10_000)
        cost = self._run(self._small, *_SMALL, *regime, "--generations", generations)
        label = f"1,000 small cells for {generations:,} generations, ancestors only"
        yield Row(label, Value(cost.seconds, "s"))
        yield Row("Peak memory", Value(cost.megabytes, "MB"))

    def sample(self) -> Iterator[Row]:
        return sampling.time_sampling(self._small_run, self._scale)

    def demo(self) -> Iterator[Row]:
        with tempfile.TemporaryDirectory() as empty:
            for label in ("The README's run, with an empty kernel cache", "The same run again"):
                yield Row(label, Value(ours.process(*_DEMO, PROTOCELL_CACHE=empty).seconds, "s"))

    def medium(self) -> Iterator[Row]:
        return interactions.time_medium(self._scale)

    def exact(self) -> Iterator[Row]:
        return interactions.time_exact_medium(self._scale)

    def actions(self) -> Iterator[Row]:
        return interactions.time_actions(self._scale)

    def encounters(self) -> Iterator[Row]:
        return interactions.time_encounters(self._scale)

    def queries(self) -> Iterator[Row]:
        return lineages.time_queries(self._scale)

    def exports(self) -> Iterator[Row]:
        return lineages.time_exports(self._folder, self._scale)

    def plots(self) -> Iterator[Row]:
        return plots.time_trees(self._folder, self._scale)

    def report(self) -> Iterator[Row]:
        return plots.time_report(self._folder, self._scale)

    def zoom(self) -> Iterator[Row]:
        return plots.time_frames(_chromium(), self._folder, self._scale)

    def explore(self) -> Iterator[Row]:
        if not importlib.util.find_spec("starlette"):
            raise UnavailableError("it needs the extra explore")
        return explorer.time_changes(_chromium(), self._scale)


def _chromium() -> str:
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (program and importlib.util.find_spec("playwright")):
        raise UnavailableError("it needs chromium and playwright")
    return program


CASES: dict[str, Callable[[Cases], Iterator[Row]]] = {
    name: method for name, method in vars(Cases).items() if not name.startswith("_")
}
