"""Random cores of every family and folding, through the linters and the plain benches.

python -m benchmarks.fuzz.cores [CORES] [engines]

With `engines`, every core is an engine, of a random variant.
"""

import logging
import sys
import tempfile
from collections import Counter
from itertools import count, cycle
from pathlib import Path

from joblib import Parallel, delayed
from support.generators.cores import KINDS, plain_runs


def tried(kind: str, seed: int, engines: bool) -> list[tuple[str, int, bool, bool, bool]]:
    logging.getLogger("fis_hw").setLevel(logging.ERROR)
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for manifest, runs in plain_runs(kind, seed, Path(folder), 4 + engines, engines=engines):
            passed = len(runs) >= 4 and all(run.passed for run in runs)
            found.append(
                (
                    kind,
                    manifest.cycles_per_sample,
                    bool(manifest.registers),
                    bool(manifest.dma),
                    passed,
                )
            )
            if not passed:
                print(f"{kind}, seed {seed}, {manifest.cycles_per_sample} clocks:", *runs, sep="\n")
    return found


def main(wanted: int, engines: bool) -> bool:
    cores: list[tuple[str, int, bool, bool, bool]] = []
    plan = ((kind, number // len(KINDS)) for number, kind in zip(count(), cycle(KINDS)))
    with Parallel(-1, backend="multiprocessing") as pool:
        while len(cores) < wanted:
            for found in pool(delayed(tried)(*next(plan), engines) for _ in range(len(KINDS))):
                cores += found
    kinds, clocks, reloadable, dma, passed = zip(*cores, strict=True)
    print(f"{sum(passed)} of {len(cores)} cores passed: {dict(Counter(kinds))}")
    print(f"{sum(reloadable)} reloadable, {sum(dma)} with --dma")
    print(f"{min(clocks)} to {max(clocks)} clocks a sample")
    return all(passed)


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 200, "engines" in sys.argv))
