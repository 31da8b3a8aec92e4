"""Damages files at random, and checks that the reader gives only results and clear refusals.

python -m benchmarks.fuzz.reader [CASES [FIRST_SEED]]
"""

import logging
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from support.text_files.damage import outcome


def main(cases: int = 20_000, first_seed: int = 0) -> int:
    logging.getLogger("fis_hw").addHandler(logging.NullHandler())
    counts: Counter[str] = Counter()
    faults: dict[str, int] = {}
    slowest = 0.0, first_seed
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first_seed, first_seed + cases):
            start = time.process_time()
            try:
                counts[outcome(seed, Path(folder) / "data")] += 1
            except Exception as error:
                counts["fault"] += 1
                place = traceback.extract_tb(error.__traceback__)[-1]
                faults.setdefault(f"{type(error).__name__} at {place.name}:{place.lineno}", seed)
            slowest = max(slowest, (time.process_time() - start, seed))
    print(f"{counts['result']} results, {counts['refusal']} refusals, {counts['fault']} faults")
    print(f"slowest: seed {slowest[1]}, {slowest[0]:.2f} s")
    for fault, seed in faults.items():
        print(f"seed {seed}: {fault}")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
