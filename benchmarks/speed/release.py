"""`run` and the golden model, beside an earlier version of fis-hw in the same run.

git worktree add ../earlier b87c4e0
FIS_HW_CORPUS=folder python -m benchmarks.speed.release ../earlier [run] [golden]
"""

import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

import fis_hw
from benchmarks.speed.timing import Cost, of_command, of_python

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples/el_nino.csv"
README = [EXAMPLE, "--horizon", 3, "--rate", "10k", "--clock", 12, "--device", "ice40-up5k"]
MODELS = ("reference_6x3.fis", "mamdani/tipper.fis", "sugeno/sotillo19__TipperTSK.fis")
REPEATS = 3
# Prints the microseconds a sample of the quickest of three streams.
STREAM = """
import sys, timeit, numpy as np, fis_hw
fixed, count = fis_hw.load(sys.argv[1]), 200_000
low, high = np.array([(port.low, port.high) for port in fixed.inputs]).T
codes = np.random.default_rng(0).integers(low // 4, high // 4, (count, len(low)))
last = np.arange(count) % 50_000 == 0
print(min(timeit.repeat(lambda: fixed.stream(codes, last), number=1, repeat=3)) / count * 1e6)
"""


def installed(checkout: Path, site: Path) -> dict[str, str]:
    """The variables with which Python finds that version, laid out as pip would."""
    for source, place in (("fis_hw", ""), ("sim", "sim"), ("templates", "templates")):
        shutil.copytree(checkout / source, site / "fis_hw" / place, dirs_exist_ok=True)
    return {"PYTHONPATH": str(site)}


def run(versions: list[dict[str, str]], _: Path) -> None:
    models = Path(os.environ["FIS_HW_CORPUS"]).resolve() / "models"
    jobs = {
        "The README's example": README,
        "The same, with an interval and an alarm": [*README, "--interval", 0.9, "--alarm"],
        **{name: [models / name] for name in MODELS},
    }
    ratios = []
    for name, arguments in jobs.items():
        costs: list[list[Cost]] = [[], []]
        # In turns, so that both meet the same load. The first turn fills the caches.
        for _ in range(REPEATS):
            for own, variables in zip(costs, versions, strict=True):
                own.append(of_command("run", *arguments, "-o", "core", variables=variables))
        earlier, now = (min(own).wall for own in costs)
        ratios.append(now / earlier)
        print(f"| {name} | {earlier:.1f} | {now:.1f} | {ratios[-1]:.2f} |", flush=True)
    print(f"| Geometric mean | | | {statistics.geometric_mean(ratios):.2f} |")


def golden(versions: list[dict[str, str]], scratch: Path) -> None:
    sys.path.append(str(ROOT / "tests"))
    from support.generators.lms import lms_filter

    def microseconds(path: Path, variables: dict[str, str]) -> str:
        return f"{float(of_python('-c', STREAM, path, variables=variables).stdout):.2f}"

    for name, options in (("A line on 6 lags", {"max_lag": 6, "rules": 1}), ("The default", {})):
        model = fis_hw.train(EXAMPLE, interval=0.9, alarm=True, **options)
        fis_hw.quantize(model, path := scratch / f"{len(options)}.json")
        times = " | ".join(microseconds(path, each) for each in versions)
        print(f"| {name}, with an interval and an alarm | {times} |")
    lms_filter(1).save(path := scratch / "lms.json")
    print(f"| A one-tap LMS filter | | {microseconds(path, versions[1])} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sites = [
            installed(Path(p), Path(folder, str(i))) for i, p in enumerate((sys.argv[1], ROOT))
        ]
        for section in (run, golden):
            if section.__name__ in sys.argv[2:] or not sys.argv[2:]:
                section(sites, Path(folder))
