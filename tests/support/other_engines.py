"""fuzzylite and Octave's fuzzy-logic-toolkit, run as programs, as judges of .fis and .fll files."""

import functools
import shutil
import subprocess

import numpy as np


def fuzzylite(path, inputs, folder):
    """`y[row, output]`, with NaN where fuzzylite has no value."""
    np.savetxt(folder / "inputs.txt", inputs, fmt="%.17g")
    command = ["fuzzylite", "-i", path, "-if", path.suffix[1:], "-of", "fld", "-decimals", "12"]
    command += ["-d", folder / "inputs.txt", "-dheader", "false", "-dinputs", "false"]
    return _numbers(command, len(inputs))


@functools.cache
def has_octave():
    command = ["octave-cli", "--norc", "--eval", "pkg load fuzzy-logic-toolkit"]
    return bool(shutil.which(command[0])) and not _run(command).returncode


def octave(path, inputs, folder):
    np.savetxt(folder / "inputs.txt", inputs, fmt="%.17g")
    shutil.copy(path, folder / "judged.fis")
    script = (
        "pkg load fuzzy-logic-toolkit;"
        "printf('%.17g\\n', evalfis(load('inputs.txt'), readfis('judged.fis'))')"
    )
    return _numbers(["octave-cli", "--norc", "--eval", script], len(inputs), folder)


def _run(command, folder=None):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def _numbers(command, rows, folder=None):
    done = _run(command, folder)
    if done.returncode or not done.stdout.strip():
        raise RuntimeError(f"{command[0]} failed: {done.stdout}{done.stderr}")
    return np.array(done.stdout.split(), dtype=float).reshape(rows, -1)
