"""Streams a CSV file through the board, and prints the forecasts as CSV."""

import argparse
import csv
import json
import math
import sys
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import serial
from protocol import BAUD, CLIPPED, END, FILLING, ID_BYTES, RESTART, core_id, frame, unframe

ATTEMPTS = 5
# For USB and the operating system, beyond the time on the wire.
_SPARE_SECONDS = 0.25

Field = dict[str, Any]


class BoardError(Exception):
    """The board doesn't answer, or holds another core."""


class Forecast(NamedTuple):
    values: list[float]
    filling: bool
    clipped: bool


class Board:
    """The core that `manifest_file` describes, at the other end of an open pyserial port."""

    def __init__(self, port: serial.Serial, manifest_file: bytes) -> None:
        self._port, self._id = port, core_id(manifest_file)
        self._manifest = manifest = json.loads(manifest_file)
        self._history: deque[bytes] = deque(maxlen=manifest["history"])
        self._requests = 0
        self.recoveries = 0
        size = 2 + ID_BYTES + manifest["beats"] * manifest["m_axis_bits"] // 8
        # If every byte were escaped.
        self._longest = len(frame(bytes([END]) * (size + 2 + manifest["s_axis_bits"] // 8)))
        port.timeout = _SPARE_SECONDS + 10 * self._longest / port.baudrate

    def restart(self) -> None:
        """Let the next sample begin a new history."""
        self._history.clear()

    def forecast(self, sample: Sequence[float]) -> Forecast:
        """Send one value for each input. Raises BoardError if repeated attempts fail."""
        fields = zip(self._manifest["inputs"], sample, strict=True)
        word = sum(encode(field, value) << field["lsb"] for field, value in fields)
        self._history.append(word.to_bytes(self._manifest["s_axis_bits"] // 8, "little"))
        reply = self._play(start=len(self._history) - 1)
        for _ in range(ATTEMPTS - 1):
            if reply is None:
                # The core may or may not have taken the sample, so its history is built anew.
                self.recoveries += 1
                reply = self._play(start=0)
        if reply is None:
            raise BoardError(
                f"no sound answer in {ATTEMPTS} attempts.\n"
                "Check the port, --baud, and that the bitstream is loaded."
            )
        beats, width = int.from_bytes(reply[:-1], "little"), self._manifest["m_axis_bits"]
        values = [
            decode(field, beats >> (field["beat"] * width + field["lsb"]))
            for field in self._manifest["outputs"]
        ]
        return Forecast(values, bool(reply[-1] & FILLING), bool(reply[-1] & CLIPPED))

    def _play(self, start: int) -> bytes | None:
        """Send the history from `start` on. The result is the last reply, unless one was lost."""
        reply = None
        for age in range(start, len(self._history)):
            reply = self._exchange(self._history[age], restart=age == 0)
            # A board that was reset in between gives itself away by filling its history again.
            if reply is None or bool(reply[-1] & FILLING) != (age + 1 < self._manifest["history"]):
                return None
        return reply

    def _exchange(self, sample: bytes, *, restart: bool) -> bytes | None:
        self._requests += 1
        tag = self._requests % RESTART | RESTART * restart
        self._port.reset_input_buffer()
        self._port.write(frame(bytes([tag]) + sample))
        # Room for a late reply to the request before, and an end to it on a line full of noise.
        patience = 2 * self._longest
        while patience > 0 and (body := self._port.read_until(bytes([END]), patience)):
            patience -= len(body)
            content = unframe(body.removesuffix(bytes([END])))
            if content and content[0] == tag:
                if content[1 : 1 + ID_BYTES] != self._id:
                    raise BoardError(
                        "the board holds another core than this manifest's.\n"
                        "Build the bitstream from the same folder, and load it."
                    )
                return content[1 + ID_BYTES :]
        return None


def _lowest(field: Field) -> int:
    return -(1 << (field["bits"] - 1)) if field["signed"] else 0


def encode(field: Field, value: float) -> int:
    """The bits of the nearest code that the field can carry."""
    low, count = _lowest(field), 1 << field["bits"]
    code = (value - field["offset"]) / field["scale"]
    return math.floor(min(max(code, low), low + count - 1) + 0.5) % count


def decode(field: Field, word: int) -> float:
    """The real value of the field at the bottom of `word`."""
    low = _lowest(field)
    return float(((word - low) % (1 << field["bits"]) + low) * field["scale"] + field["offset"])


def read_samples(path: Path, names: Sequence[str]) -> list[list[float]]:
    """The named columns, with NaN for an empty cell."""
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        rows = csv.reader(file, skipinitialspace=True)
        header = next(rows, [])
        if absent := [name for name in names if name not in header]:
            raise ValueError(f"{path} has no column {absent[0]!r}.\nName others with --columns.")
        columns = [header.index(name) for name in names]
        try:
            return [[float(row[c] or "nan") if row else math.nan for c in columns] for row in rows]
        except (ValueError, IndexError):
            raise ValueError(
                f"line {rows.line_num} of {path} lacks a number.\nLeave the cell empty for a gap."
            ) from None


def stream(options: argparse.Namespace) -> None:
    path = options.folder / "manifest.json"
    manifest_file = path.read_bytes()
    try:
        manifest = json.loads(manifest_file)
        inputs, outputs = ([f["name"] for f in manifest[side]] for side in ("inputs", "outputs"))
    except (ValueError, LookupError, TypeError):
        raise ValueError(f"{path} is damaged.\nGenerate the folder again.") from None
    names = options.columns.split(",") if options.columns else inputs
    if len(names) != len(inputs):
        raise ValueError(f"--columns must name one column for each of the inputs {inputs}.")
    samples = read_samples(options.data, names)
    with serial.Serial(options.port, options.baud) as port:
        board = Board(port, manifest_file)
        table = csv.writer(sys.stdout, lineterminator="\n")
        table.writerow(["origin", *outputs, "filling", "clipped"])
        for origin, sample in enumerate(samples):
            if any(map(math.isnan, sample)):
                board.restart()
            else:
                values, filling, clipped = board.forecast(sample)
                table.writerow([origin, *values, int(filling), int(clipped)])
    if board.recoveries:
        print(f"warning: exchanges lost and recovered: {board.recoveries}.", file=sys.stderr)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the core's folder, for its manifest.json")
    parser.add_argument("data", type=Path, help="a CSV file with a header, oldest row first")
    parser.add_argument("--port", required=True, help="such as /dev/ttyUSB1 or COM4")
    parser.add_argument("--baud", type=int, default=BAUD)
    parser.add_argument("--columns", metavar="A,B", help="default: the names in the manifest")
    options = parser.parse_args(arguments)
    if options.baud <= 0:
        parser.error("--baud must be positive")
    try:
        stream(options)
    except (BoardError, OSError, ValueError, csv.Error) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1 if isinstance(error, BoardError) else 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
