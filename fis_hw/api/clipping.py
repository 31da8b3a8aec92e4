"""Says when data lies beyond what a core's input ports can carry."""

import numpy as np

from fis_hw.arrays import Floats
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.model.wording import quantity
from fis_hw.progress import log
from fis_hw.series.text import counted, printable


def warn_of_clipped_samples(fixed: FixedModel, values: Floats) -> bool:
    """`values[row, column]` may have gaps. Returns whether any is clipped."""
    clipped = False
    for port, column in zip(fixed.inputs, values.T, strict=True):
        codes = port.exact_code(column)
        if count := np.count_nonzero((codes < port.low - 0.5) | (codes > port.high + 0.5)):
            low, high = port.ends
            log.warning(
                "the core clips %s of %s: its port carries %s to %s. "
                "Quantize with a wider --input-range.",
                *(counted(int(count), "value"), printable(port.name)),
                *(quantity(end, high - low) for end in (low, high)),
            )
            clipped = True
    return clipped
