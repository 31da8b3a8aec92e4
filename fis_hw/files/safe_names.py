"""Turns users' names into names that are safe for files on any system."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_LONGEST_BYTES = 80
_RESERVED = re.compile(r"index|con|prn|aux|nul|(com|lpt)\d")


def safe_names(texts: Sequence[str], identities: Sequence[str] | None = None) -> list[str]:
    """Letters, digits, "-" and "_". No two are equal, even where a file system ignores case.

    Names that would clash get a checksum of their `identities`, by default the texts themselves,
    so that a series keeps its name when others are added or moved.
    """
    plain = [_plain(text) for text in texts]
    uses = Counter(map(_folded, plain))
    taken = {name for name, count in uses.items() if count == 1 and not _RESERVED.fullmatch(name)}
    unique, attempts, names = frozenset(taken), Counter[str](), []
    for stem, identity in zip(plain, identities or texts, strict=True):
        name = stem
        if _folded(stem) not in unique:
            while name == stem or _folded(name) in taken:
                attempts[identity] += 1
                name = f"{stem}-{_checksum(f'{attempts[identity]} {identity}')}"
            taken.add(_folded(name))
        names.append(name)
    return names


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKC", text)
    kept = "".join(c if c in "-_" or unicodedata.category(c)[0] in "LMN" else " " for c in letters)
    # A leading "-" would make the name an option.
    joined = "_".join(kept.split()).lstrip("-")
    return joined.encode()[:_LONGEST_BYTES].decode(errors="ignore") or "series"


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name.upper().casefold())


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:8]
