"""Runs the bench on the core in the folder above this package: python -m sim [SIMULATOR ...]"""

import argparse
import signal
import sys
from pathlib import Path

try:
    from .runner import simulate
    from .tools import LANGUAGES, default_simulators, lacking
    from .vectors import Core, Vectors
except ImportError as error:
    print(f"error: {error}.\nRun: pip install 'cocotb>=2.1,<3'", file=sys.stderr)
    sys.exit(2)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m sim", description=__doc__)
    parser.add_argument("simulators", nargs="*", help=f"any of {', '.join(LANGUAGES)}")
    parser.add_argument("--waves", action="store_true", help="record a waveform")
    options = parser.parse_args()
    folder = Path(__file__).parents[1]
    try:
        core = Core.load(folder)
        Vectors.load(folder)
    except (OSError, ValueError, KeyError, TypeError) as error:
        parser.error(f"the manifest or the vectors are damaged: {error!r}")
    languages = [language for language in ("verilog", "vhdl") if getattr(core, language)]
    simulators = options.simulators or default_simulators(languages)
    for simulator in simulators:
        if LANGUAGES.get(simulator) not in languages:
            parser.error(f"{simulator} is not a simulator for this folder's HDL")
        if missing := lacking(simulator):
            parser.error(f"{simulator} needs {missing}")
    # Leave by an exception, which removes the build folder.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    passed = True
    for simulator in simulators:
        report = simulate(folder, simulator, waves=options.waves)
        matched = f"{report.samples - report.mismatches} of {report.samples} samples matched"
        verdict = "passed" if report.passed else "FAILED"
        print(f"{simulator}: {verdict}, {matched}", *report.faults, sep="\n")
        passed &= report.passed
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
