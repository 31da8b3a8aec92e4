"""WAV files. Whole-number samples are a converter's codes."""

import io
import re
import struct

from fis_hw.errors import InputError
from fis_hw.series.cells.options import Choices
from fis_hw.series.cells.word import Coding
from fis_hw.series.formats.arrays import ArrayTable
from fis_hw.series.formats.binary.guards import refusing_damage
from fis_hw.support.progress import log

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
# Recorders that can't seek back leave the length open.
_OPEN_LENGTHS = (0, 0x7FFFFFFF, 0xFFFFFFFF)
_TAG_OR_PADDING = re.compile(rb"\0?(LIST|ID3|id3 |TAG|APETAGEX)|(\0*|\xff*|\x1a*|\s*)\Z")
_CHUNK_NAME = re.compile(rb"[ -~]{4}....", re.DOTALL)


def read_wav(content: bytes, source: str, choices: Choices) -> ArrayTable:
    from scipy.io import wavfile

    with refusing_damage(source, ".wav file"):
        order = ">" if content.startswith(b"RIFX") else "<"
        chunks = _chunks(content, order)
        start, _ = chunks[b"fmt "]
        kind, count, _, _, frame, bits = struct.unpack_from(f"{order}HHIIHH", content, start)
        if kind == _EXTENSIBLE:
            valid, _, kind = struct.unpack_from(f"{order}HII", content, start + 18)
            bits = valid or bits
        if kind not in (_PCM, _FLOAT):
            raise InputError(f"{source} holds compressed sound.\nSave it as PCM.")
        samples = wavfile.read(io.BytesIO(_whole_frames(content, source, order, chunks, frame)))[1]
        samples = samples.reshape(-1, count)
        if kind == _PCM:
            # The codes stand at the top of their words. Bits in use below them are kept.
            spare = samples.itemsize * 8 - bits
            if spare < 0 or (samples & ((1 << spare) - 1)).any():
                spare = samples.itemsize * 8 - frame // count * 8
            samples, bits = samples >> spare, samples.itemsize * 8 - spare
    names = [f"channel{number}" for number in range(1, count + 1)] if count > 1 else []
    table = ArrayTable(source, list(samples.T), names, choices)
    table.form, table.measured = {"format": "wav"}, range(count)
    if kind == _PCM:
        table.codings = dict.fromkeys(range(count), Coding(None, bits, samples.dtype.kind == "i"))
    return table


def _chunks(content: bytes, order: str) -> dict[bytes, tuple[int, int]]:
    """The start and the declared length of each chunk, up to the samples."""
    chunks: dict[bytes, tuple[int, int]] = {}
    offset = 12
    while b"data" not in chunks:
        name, length = struct.unpack_from(f"{order}4sI", content, offset)
        chunks[name] = offset + 8, length
        offset += 8 + length + length % 2
    return chunks


def _holds_samples(content: bytes, offset: int, order: str) -> bool:
    """Whether what follows the declared samples is neither a chunk, a tag nor padding."""
    # A chunk of an odd length should be followed by a spare byte, but not every writer adds one.
    for start in (offset, offset + offset % 2):
        if _CHUNK_NAME.match(content, start):
            (length,) = struct.unpack_from(f"{order}I", content, start + 4)
            if start + 8 + length <= len(content):
                return False
    return not _TAG_OR_PADDING.match(content, offset)


def _whole_frames(
    content: bytes, source: str, order: str, chunks: dict[bytes, tuple[int, int]], frame: int
) -> bytes:
    """The format and the samples alone, under lengths that are true."""
    (format_at, format_length), (start, length) = chunks[b"fmt "], chunks[b"data"]
    if b"ds64" in chunks:
        (length,) = struct.unpack_from("<Q", content, chunks[b"ds64"][0] + 8)
    there = len(content) - start
    if length > there and length not in _OPEN_LENGTHS:
        log.warning("%s is shorter than its header says. It is read as far as it goes.", source)
    elif length and there - length >= frame and _holds_samples(content, start + length, order):
        log.warning("%s is longer than its header says. It is read to its end.", source)
        length = there
    length = min(length or there, there) // frame * frame
    head = b"WAVE" + content[format_at - 8 : format_at + format_length + format_length % 2]
    head += struct.pack(f"{order}4sI", b"data", length)
    riff = struct.pack(f"{order}4sI", b"RIFX" if order == ">" else b"RIFF", len(head) + length)
    return b"".join([riff, head, memoryview(content)[start : start + length]])
