"""The options of `verify`."""

from collections.abc import Sequence
from dataclasses import dataclass

from fis_hw.support.limits import MAX_BATCH_SAMPLES
from fis_hw.support.options import SIM
from fis_hw.support.records import Options, option, whole_from


@dataclass(frozen=True, kw_only=True)
class VerifyOptions(Options):
    sim: tuple[str, ...] | None = option(
        "NAMES",
        f"Any of {SIM}. Default: an installed one for each language.",
        given=str | Sequence[str] | None,
        parse=lambda _, given: SIM.several(given),
    )
    waves: bool = option("", "Leave waveforms in DIR/waves.", default=False)
    samples: int | None = option(
        "N", "Also push N random samples through Verilator.", parse=whole_from(1, MAX_BATCH_SAMPLES)
    )
    exhaustive: bool = option("", "Also try every input code, in Verilator.", default=False)
