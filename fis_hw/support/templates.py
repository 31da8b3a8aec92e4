"""The Jinja set-up that the core's files and the report share."""

from collections.abc import Callable

from jinja2 import Environment, PackageLoader, StrictUndefined


def environment(filters: dict[str, Callable[..., str]], *, html: bool = False) -> Environment:
    templates = Environment(
        loader=PackageLoader("fis_hw.templates", "."),
        autoescape=html,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= filters
    return templates
