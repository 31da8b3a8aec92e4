"""A stage's record of options. Its fields are the one place where those are declared.

The command line's flags and help, and the API's keywords and checks, all follow from the fields.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

from fis_hw.support.options import whole


class Declared(NamedTuple):
    """An option. A user gives the type `given`, and `parse(flag, value)` checks and converts it."""

    metavar: str
    help: str
    given: Any = None
    parse: Callable[[str, Any], Any] | None = None
    default: Any = None


def option(
    metavar: str,
    help: str,
    *,
    default: Any = None,
    given: Any = None,
    parse: Callable[[str, Any], Any] | None = None,
) -> Any:
    """A field of a record. Without `given`, the user gives the field's own type."""
    return field(
        default=default, metadata={"option": Declared(metavar, help, given, parse, default)}
    )


def whole_from(low: int, high: int) -> Callable[[str, Any], int]:
    return lambda flag, given: whole(flag, given, low, high)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    @classmethod
    def declared(cls) -> dict[str, Declared]:
        """Each option by its keyword, with the type that is given for it."""
        found: dict[str, Declared] = {}
        # A subclass may narrow a field once it is checked, and doesn't declare it again.
        for record in reversed(cls.__mro__[:-1]):
            for each in fields(record):
                if (own := each.metadata.get("option")) and each.name not in found:
                    found[each.name] = own._replace(given=own.given or each.type)
        return found

    @classmethod
    def parsed(cls, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the keywords that are this record's, checked. None stands for the default."""
        return {
            name: own.parse(flag_of(name), given) if own.parse else given
            for name, own in cls.declared().items()
            if (given := keywords.get(name)) is not None
        }

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """The record, or InputError. A subclass adds the checks that take several options."""
        return cls(**cls.parsed(keywords))
