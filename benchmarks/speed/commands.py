"""Speed and memory, each beside a peer or a smaller size in the same run.

    pip install anfis-toolbox==0.2.2
    python -m venv peer && peer/bin/pip install pyfuzzylite==8.0.6
    FIS_HW_CORPUS=folder python -m benchmarks.speed.commands \
        --pyfuzzylite peer/bin/python [SECTION...]

docs/results/speed.md has the results. Kernels are compiled before anything is timed, except
in the section `start`.
"""

import argparse
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import fis_hw
from benchmarks.peers import kd_tree as kd_tree_peer
from benchmarks.speed.timing import Cost, of_call, of_command, of_python
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.series.reading import read_series
from fis_hw.support.arrays import Floats
from fis_hw.support.threads import processors
from fis_hw.train.pouzols.selection import select_inputs
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

BENCHMARKS = Path(__file__).resolve().parents[1]
EXAMPLE = BENCHMARKS.parent / "examples/el_nino.csv"
MILLION = 1_000_000
LAGS, HORIZONS, SAMPLED_SUBSETS = 14, 50, 500


@dataclass(frozen=True)
class Bench:
    scratch: Path
    whole_sweep: bool
    pyfuzzylite: str | None
    earlier: Path | None

    def shared(self, name: str) -> Path:
        if not (corpus := os.environ.get("FIS_HW_CORPUS")):
            sys.exit(f"Set FIS_HW_CORPUS to the folder that holds {name}.")
        return Path(corpus).resolve() / name

    def reference(self) -> FixedModel:
        model = self.shared("models/reference_6x3.fis")
        return fis_hw.quantize(model, tolerance=0.0016, input_bits=12, input_range=(0, 1))


def poland(bench: Bench) -> None:
    """The search for lags, and two whole commands, beside a k-d tree for each subset."""
    path = bench.shared("data/poland_electricity_train.csv")
    problem = Problem(read_series(path), Settings.of({"max_lag": LAGS, "horizon": HORIZONS}))
    x, targets = problem.shared_examples()
    every = range(1, 1 << LAGS)
    sample = np.random.default_rng(0).choice(every, SAMPLED_SUBSETS, replace=False).tolist()
    sweep = partial(kd_tree_peer.sweep, x, targets)
    # The tree gets one thread or all, whichever suits it.
    peer, workers = min((of_call(partial(sweep, sample, n)), n) for n in (1, processors()))
    peer, how = peer.scaled(len(every) / len(sample)), f"scaled from {len(sample)} subsets"
    if bench.whole_sweep:
        peer, how = of_call(partial(sweep, every, workers)), "all subsets"
    print(f"k-d tree sweep, SciPy {version('scipy')}, {how}, workers={workers}: {peer}")

    search = partial(select_inputs, problem, keep_all=False, seed=0)
    picked, ours = [selection.inputs for selection in search()], of_call(search, 3)
    print(f"our search: {ours}; times faster: {peer.over(ours)}")
    if bench.whole_sweep:
        theirs = kd_tree_peer.best_lags(kd_tree_peer.sweep_with_rule(x, targets, every))
        same = sum(a == b for a, b in zip(picked, theirs, strict=True))
        print(f"the same lags at {same} of {HORIZONS} horizons")
    for method in ("cluster", "auto"):
        fis_hw.train(EXAMPLE, method=method)
        options = ["--method", method, "--max-lag", LAGS, "--horizon", HORIZONS]
        cost = of_command("train", path, "-o", bench.scratch / "poland.json", *options)
        print(f"train --method {method}: {cost}; share of the sweep: {cost.over(peer)}")


def anfis(bench: Bench) -> None:
    """One horizon of El Nino on lags 0, 2 and 7, in process, beside anfis-toolbox's defaults."""
    from anfis_toolbox import ANFISRegressor

    values = read_series(bench.shared("data/estsp07_reconstructed.csv")).target
    known, test, lags = values[:475], values[475:], [0, 2, 7]

    def examples(series: Floats) -> tuple[Floats, Floats]:
        windows = np.lib.stride_tricks.sliding_window_view(series[:-1], 8)[:, ::-1]
        return windows, series[8:]

    (windows, y), (test_windows, test_y) = examples(known), examples(test)
    costs = []
    # It gets one BLAS thread or all, whichever suits it.
    for threads in (1, processors()):
        peer = ANFISRegressor(random_state=0)
        with threadpool_limits(threads):
            costs.append(of_call(partial(peer.fit, windows[:, lags], y)))
    theirs = min(costs)
    their_error = np.mean((peer.predict(test_windows[:, lags]).ravel() - test_y) ** 2)
    print(f"anfis-toolbox {version('anfis-toolbox')}: {theirs}, test MSE {their_error:.4f}")
    for method in ("auto", "cluster"):
        fit = partial(fis_hw.train, known, lags=lags, method=method)
        error = np.mean((fit().evaluate(test_windows[:, None])[:, 0] - test_y) ** 2)
        ours = of_call(fit, 3)
        print(
            f"method {method}: {ours}; times faster: {theirs.over(ours)}; "
            f"test MSE {error:.4f}, {error / their_error:.3f} of the peer's"
        )


def inference(bench: Bench) -> None:
    """The reference model on a million rows, beside pyfuzzylite."""
    if not bench.pyfuzzylite:
        print("Skipped: give --pyfuzzylite the Python of an environment that has it.")
        return
    fixed, x = bench.reference(), np.random.default_rng(0).random((MILLION, 3))
    files = [bench.scratch / name for name in ("reference.fll", "x.npy", "y.npy")]
    fis_hw.export(fixed.model, files[0])
    np.save(files[1], x)
    command = [bench.pyfuzzylite, BENCHMARKS / "peers/pyfuzzylite.py", *files]
    release, *seconds = subprocess.check_output(command, text=True).split()
    peer, at_once = (Cost(float(seconds[i]), float(seconds[i + 1])) for i in (0, 2))
    print(f"pyfuzzylite {release}: {peer} in its best pieces, {at_once} on all rows at once")
    for name, model in (("float", fixed.model), ("golden", fixed)):
        predict = partial(fis_hw.predict, model, x)
        difference = np.abs(predict().values - np.load(files[2])).max()
        print(f"{name} model, largest difference {difference:.2g}")
        evaluate = partial(model.evaluate, x[:, :, None])
        for how, call in (("evaluate", evaluate), ("predict, which checks the input", predict)):
            ours = of_call(call, 6)
            print(f"  {how}: {ours}; times faster: {at_once.over(ours)}")
            print(f"    than its best pieces: {peer.over(ours)}")


def verify(bench: Bench) -> None:
    """A million samples through the Verilog, with the cocotb bench and all compiling."""
    example = fis_hw.quantize(fis_hw.train(EXAMPLE, horizon=3, holdout=0.2))
    for name, fixed in (("el_nino", example), ("reference", bench.reference())):
        fis_hw.generate(fixed, bench.scratch / name, hdl="verilog")
        options = ["--samples", MILLION, "--json"]
        cost = of_command("verify", bench.scratch / name, *options, variables={"OBJCACHE": ""})
        print(f"{name}: {cost}")
        for run in json.loads(cost.stdout)["runs"]:
            print("  {simulator}: {samples:,} samples, {mismatches} mismatches".format(**run))


def capture(rows: int, seed: int = 0) -> Floats:
    """A resonance driven by noise, and a hum, seen through a sensor that saturates."""
    ringing = lfilter([1], [1, -1.6, 0.8], np.random.default_rng(seed).normal(0, 0.2, rows))
    return np.tanh(ringing + 0.5 * np.sin(np.arange(rows) / 7.3))


def scaling(bench: Bench) -> None:
    """Reading, training with default options and predicting from every row, as commands."""
    fis_hw.train(capture(500))
    for rows in (10_000, 100_000, MILLION):
        data, model, forecasts = (bench.scratch / f"{rows}.{end}" for end in ("csv", "json", "out"))
        table = np.column_stack([np.arange(rows), capture(rows)])
        np.savetxt(data, table, ("%d", "%.5f"), ",", header="sample,volts", comments="")
        costs = {
            "inspect": of_command("inspect", data),
            "train": of_command("train", data, "-o", model),
            "predict": of_command("predict", model, data, "--rolling", "-o", forecasts),
        }
        print(f"{rows:,} rows:", *(f"{name} {cost}" for name, cost in costs.items()), sep="\n  ")
        for line in costs["train"].stderr.splitlines():
            if "sample" in line:
                print(f'  It says: "{line}"')


def start(bench: Bench) -> None:
    """Help, the first training and the second, and an installation that can't be written to."""
    bare, ours = (
        min(of_python(*a) for _ in range(7)) for a in (["-c", ""], ["-m", "fis_hw", "--help"])
    )
    print(f"--help: {ours}; Python alone: {bare}")
    copy = bench.scratch / "site/fis_hw"
    shutil.copytree(Path(fis_hw.__file__).parent, copy, ignore=shutil.ignore_patterns("__py*__"))
    # A file in a folder's place stops even root, which permissions don't.
    for folder in [path.parent for path in copy.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    blocked, home = str(copy / "__pycache__"), str(bench.scratch / "home")
    for name, cache in (("first run", home), ("second run", home), ("no home either", blocked)):
        variables = {"PYTHONPATH": str(copy.parent), "HOME": cache, "XDG_CACHE_HOME": cache}
        options = ["-o", bench.scratch / "first.json", "--method", "cluster"]
        cost = of_command("train", EXAMPLE, *options, variables=variables | {"NUMBA_CACHE_DIR": ""})
        said = [line for line in cost.stderr.splitlines() if "Compiling" in line]
        print(f"read-only install, {name}: {cost}; notices: {said}")


def many(bench: Bench) -> None:
    """200 series of 1,000 rows by method cluster, on one processor and on all, and resumed."""
    data = bench.scratch / "sensors.csv"
    np.savetxt(data, np.transpose([capture(1000, seed) for seed in range(200)]), "%.5f", ",")
    fis_hw.train(EXAMPLE, method="cluster")
    folders = [bench.scratch / name for name in ("one", "all")]
    command = partial(of_command, "train", data, "--each", "column", "--method", "cluster", "-o")
    one, every = command(folders[0], "--jobs", 1), command(folders[1])
    print(f"--jobs 1: {one}\n--jobs {processors()}: {every}; times faster: {one.over(every)}")
    first, second = ({path.name: path.read_bytes() for path in f.iterdir()} for f in folders)
    print(f"the same bytes: {first == second}\nagain, with nothing to do: {command(folders[1])}")


def grid(bench: Bench) -> None:
    """Quantizing an imported grid of 540 rules, beside an earlier checkout if one is given."""
    counts, random = (3, 5, 6, 6), np.random.default_rng(0)
    cells = list(itertools.product(*map(range, counts)))
    lines = ["Engine: grid"]
    for number, count in enumerate(counts):
        lines += [f"InputVariable: x{number}", "range: 0 1"]
        corners = (np.arange(count)[:, None] + [-1, 0, 1]) / (count - 1)
        lines += [f"term: m{i} Triangle {a} {b} {c}" for i, (a, b, c) in enumerate(corners)]
    lines += ["OutputVariable: y", "range: 0 1", "defuzzifier: WeightedAverage", "default: 0"]
    lines += [f"term: o{i} Constant {value}" for i, value in enumerate(random.random(len(cells)))]
    lines += ["RuleBlock:", "conjunction: AlgebraicProduct"]
    for i, cell in enumerate(cells):
        premises = " and ".join(f"x{number} is m{label}" for number, label in enumerate(cell))
        lines.append(f"rule: if {premises} then y is o{i}")
    (model := bench.scratch / "grid.fll").write_text("\n".join(lines))
    command = partial(of_command, "quantize", model, "-o", bench.scratch / "fixed.json")
    print(f"now: {(now := command())}")
    if bench.earlier:
        before = command(variables={"PYTHONPATH": str(bench.earlier.resolve())})
        print(f"earlier: {before}; times faster: {before.over(now)}")


SECTIONS = {
    each.__name__: each for each in (poland, anfis, inference, verify, scaling, start, many, grid)
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Speed and memory beside peers.")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default: all")
    parser.add_argument(
        "--whole-sweep", action="store_true", help="time every subset, and compare the lags picked"
    )
    parser.add_argument("--pyfuzzylite", metavar="PYTHON", help="of an environment that has it")
    parser.add_argument("--earlier", type=Path, metavar="CHECKOUT", help="a peer for grid")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)}")
    for name in given.sections or SECTIONS:
        print(f"\n{name}: {SECTIONS[name].__doc__}")
        print(f"{processors()} processors, load average {os.getloadavg()[0]:.1f}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            SECTIONS[name](
                Bench(Path(scratch), given.whole_sweep, given.pyfuzzylite, given.earlier)
            )


if __name__ == "__main__":
    main()
