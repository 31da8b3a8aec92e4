"""Lists the tools on this machine: `doctor`."""

from fis_hw.synthesis.tools import SYNTHESIS_PROGRAMS
from fis_hw.verification.doctor import Diagnosis, diagnose


def doctor() -> Diagnosis:
    """List the tools found, with their versions, and how to get the missing ones."""
    return diagnose(SYNTHESIS_PROGRAMS)
