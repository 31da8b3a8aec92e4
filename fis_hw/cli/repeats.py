"""The parser keeps only the last value of a repeated option. This says so."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from fis_hw.support.progress import log
from fis_hw.support.text import listed, printable


def warn_of_repeats(commands: dict[str, Any], arguments: Sequence[str]) -> None:
    words = iter(arguments)
    if (command := commands.get(next(words, ""))) is None:
        return
    valued = {
        flag: option
        for option in command.params
        for flag in option.opts
        if flag.startswith("-") and not (option.is_flag or option.count)
    }
    given: dict[Any, list[str]] = {}
    for word in takewhile("--".__ne__, words):
        flag, joined, value = word.partition("=")
        if not word.startswith("--"):
            flag, joined, value = word[:2], word[2:], word[2:]
        if option := valued.get(flag):
            given.setdefault(option, []).append(value if joined else next(words, ""))
    for option, (*earlier, last) in given.items():
        if (dropped := [each for each in earlier if each != last]) and not option.multiple:
            log.warning(
                "%s is given more than once. Using %s, and ignoring %s.",
                *(option.opts[0], printable(last), listed(dropped)),
            )
