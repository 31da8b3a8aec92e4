"""Times pyfuzzylite's vectorised engine. It pins an old NumPy, so it runs in its own environment.

python pyfuzzylite.py MODEL.fll INPUTS.npy OUTPUTS.npy
"""

import sys
import time

import fuzzylite
import numpy as np

# It is quicker on pieces that fit the processor's cache, so it is timed at its best size too.
ROWS_AT_ONCE = (1 << 14, 1 << 16, 1 << 20)


def main(model: str, inputs: str, outputs: str) -> None:
    engine, x = fuzzylite.FllImporter().from_file(model), np.load(inputs)
    costs = []
    for rows in ROWS_AT_ONCE * 2:
        wall, cpu, pieces = time.perf_counter(), time.process_time(), []
        for start in range(0, len(x), rows):
            engine.restart()
            engine.input_values = x[start : start + rows]
            engine.process()
            pieces.append(engine.output_values)
        costs.append((time.perf_counter() - wall, time.process_time() - cpu))
    np.save(outputs, np.vstack(pieces))
    print(
        fuzzylite.__version__, *min(costs), *min(costs[len(ROWS_AT_ONCE) - 1 :: len(ROWS_AT_ONCE)])
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
