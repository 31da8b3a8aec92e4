import numpy as np

import fis_hw

noise = np.random.default_rng(0).normal(0, 0.05, 600)
series = np.sin(np.arange(600) / 5) ** 3 + noise
outcome = fis_hw.run(series, "build/wave", max_lag=3, rules=2, tolerance=0.01)
print(outcome)
raise SystemExit(0 if outcome.passed else 1)
