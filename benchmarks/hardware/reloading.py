"""How many retrained models load into a core that was built from the first sixth of a signal.

FIS_HW_CORPUS=FOLDER python -m benchmarks.hardware.reloading [DESIGN ...]
"""

import logging
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import fis_hw
from fis_hw.api.retraining import Retraining

SIGNALS = ("ecg", "laser", "power", "silverbox", "taxi")
MONITOR = {"interval": 0.9, "alarm": True}
DESIGNS = {
    "auto": {"max_lag": 12},
    "cluster": {"method": "cluster", "lags": "0,1,2", "rules": 4},
    "monitored": {"max_lag": 12, **MONITOR},
    "monitored-line": {"lags": "0,1,2", "rules": 1, **MONITOR},
}
PARTS = 6
MOST_ROWS = 2000


def loads(core: Path, model: fis_hw.Model) -> bool:
    try:
        fis_hw.reload(core, model)
    except fis_hw.CheckError as error:
        print(f"  {str(error).splitlines()[0]}")
        return False
    return True


def tried(signal: str, design: str) -> str:
    logging.getLogger("fis_hw").setLevel(logging.ERROR)
    values = fis_hw.inspect(Path(os.environ["FIS_HW_CORPUS"], f"data/signals/{signal}.csv")).values
    first, *others = (part[:MOST_ROWS] for part in np.array_split(values[:, 0], PARTS))
    model = fis_hw.train(first, **DESIGNS[design])
    # The port is the sensor's, which spans the whole signal.
    port = {"input_bits": 12, "input_range": (values.min(), values.max())}
    with tempfile.TemporaryDirectory() as folder:
        fixed = fis_hw.quantize(model, tolerance=0.001, reloadable=True, **port)
        core = fis_hw.generate(fixed, folder, hdl="vhdl", cycles=1000, reloadable=True).folder
        alike = Retraining(core).options({})
        by_hand = sum(loads(core, fis_hw.train(part, **alike)) for part in others)
        by_option = sum(loads(core, fis_hw.train(part, core=core)) for part in others)
    return f"{signal:10}{design:16} of {len(others)}: {by_hand} alike, {by_option} with --core"


if __name__ == "__main__":
    plan = [(signal, design) for design in sys.argv[1:] or DESIGNS for signal in SIGNALS]
    print(*Parallel(-1)(delayed(tried)(*each) for each in plan), sep="\n")
