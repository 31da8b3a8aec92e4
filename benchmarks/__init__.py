"""Long measurements. Run one from the checkout, as `python -m benchmarks.accuracy.auto`."""

import sys
from pathlib import Path

# They share the tests' helpers.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
