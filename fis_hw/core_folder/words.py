"""Packs codes into the tdata words that the manifest describes, and back."""

from random import Random

import numpy as np

from fis_hw.fixedpoint.fixed import Forecasts
from fis_hw.rtl.manifest import InputField, Manifest
from fis_hw.support.arrays import Bools, Bytes, Ints


def input_bytes(manifest: Manifest, codes: Ints, noise: Random | None = None) -> Bytes:
    """`[sample, byte]` of s_axis_tdata for `codes[sample, column]`, with noise in the padding."""
    size = manifest.s_axis_bits // 8
    bits = np.zeros((len(codes), 8 * size), dtype=np.uint8)
    if noise:
        filler = b"".join(noise.getrandbits(8 * size).to_bytes(size, "little") for _ in codes)
        bits[:] = np.unpackbits(np.frombuffer(filler, np.uint8), bitorder="little").reshape(
            bits.shape
        )
    for field, column in zip(manifest.inputs, codes.T, strict=True):
        _place(bits, field, column, field.lsb + field.bits)
    return np.packbits(bits, axis=1, bitorder="little")


def input_words(manifest: Manifest, codes: Ints, noise: Random) -> list[int]:
    return _words(input_bytes(manifest, codes, noise))


def input_codes(manifest: Manifest, words: list[int]) -> Ints:
    packed = np.array(words, dtype=object)
    columns = [((packed >> f.lsb) - f.low) % (1 << f.bits) + f.low for f in manifest.inputs]
    return np.stack(columns, axis=1).astype(np.int64)


def output_bytes(manifest: Manifest, golden: Forecasts) -> Bytes:
    """`[sample, beat, byte]` of m_axis_tdata. A field's sign extends up to the next field."""
    bits = np.zeros((len(golden.codes), manifest.beats, manifest.m_axis_bits), dtype=np.uint8)
    for field, column in zip(manifest.outputs, golden.codes.T, strict=True):
        above = (f.lsb for f in manifest.outputs if f.beat == field.beat and f.lsb > field.lsb)
        _place(bits[:, field.beat], field, column, min(above, default=manifest.code_bits))
    if manifest.dma:
        flags = np.column_stack([golden.filling, golden.clipped])
        bits[:, :, manifest.code_bits : manifest.code_bits + 2] = flags[:, None]
    return np.packbits(bits, axis=2, bitorder="little")


def output_words(manifest: Manifest, golden: Forecasts) -> list[int]:
    return _words(output_bytes(manifest, golden))


def beat_flags(manifest: Manifest, golden: Forecasts, last: Bools) -> Bytes:
    """`[sample, beat]`: m_axis_tuser, with m_axis_tlast above it."""
    flags = np.repeat(golden.flags[:, None], manifest.beats, axis=1)
    flags[:, -1] += 4 * manifest.packet_ends(last)
    return flags.astype(np.uint8)


def _place(bits: Bytes, field: InputField, codes: Ints, upto: int) -> None:
    """Put codes into `bits[row, bit]`, with their signs extended up to the bit `upto`."""
    shifts = np.minimum(np.arange(upto - field.lsb), 63)
    bits[:, field.lsb : upto] = codes[:, None] >> shifts & 1


def _words(packed: Bytes) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in packed.reshape(-1, packed.shape[-1])]
