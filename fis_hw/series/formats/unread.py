"""Formats that fis-hw knows by their first bytes, and doesn't read."""

import re

from fis_hw.errors import InputError

_EXPORT = "Export the table as CSV, .xlsx or .npy."
_UNPACK = "Unpack it, and give the file that holds the table."
# What each is, and the way out.
_BINARY = {
    rb"\xd0\xcf\x11\xe0": ("an old .xls workbook, or one with a password", _EXPORT),
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": (
        "compressed, and not just by gzip",
        _UNPACK,
    ),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"\x80[\x02-\x05].*\.\Z": ("a pickle, which is never loaded", _EXPORT),
    rb"CDF[\x01\x02\x05]": ("NetCDF older than version 4", "Convert it: nccopy -k nc4 OLD NEW"),
    rb"\x0e\x03\x13\x01": ("HDF4", "Convert it to HDF5 with h4toh5."),
    rb"MATLAB 7\.3": ("a damaged MATLAB file", "Save it again."),
    rb"PARE.*PARE\Z": ("encrypted Parquet", "Save it without encryption."),
    rb"ARROW1\0|FEA1.*FEA1\Z": ("Arrow or Feather", "Save the table as Parquet or CSV."),
    rb"TDSh.\0\0\0": ("the index of a TDMS file", "Give the .tdms file itself."),
    rb"SQLite format 3\0": ("an SQLite database", _EXPORT),
    rb"fLaC[\0\x80]|OggS\0|ID3[\x02-\x04]|FORM....AIF": (
        "sound, but no WAV",
        "Save it as PCM WAV.",
    ),
    rb"\x89PNG|\xff\xd8\xff[\xdb\xe0-\xef]|GIF8[79]a": ("a picture", _EXPORT),
    rb"%PDF": ("a PDF file", _EXPORT),
}
_TEXT = {
    rb"version https://git-lfs": ("a Git LFS pointer to the real file", "Run: git lfs pull"),
    rb"\s*\$(date|version|timescale|comment|scope)\s.*\$enddefinitions": (
        "a value change dump (VCD), which fis-hw doesn't read",
        "Write the signal as CSV with a row for each sample, as with $fdisplay on each clock edge.",
    ),
}


def refuse_unread_format(content: bytes, source: str) -> None:
    for formats, kind in ((_BINARY, "a binary file that fis-hw doesn't read: "), (_TEXT, "")):
        for start, (what, way_out) in formats.items():
            if re.match(start, content, re.DOTALL):
                raise InputError(f"{source} is {kind}{what}.\n{way_out}")
