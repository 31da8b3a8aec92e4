"""The keywords that say how to read data. Every function that reads data passes them on."""

from typing import TypedDict


class Reading(TypedDict, total=False):
    column: str | int | None
