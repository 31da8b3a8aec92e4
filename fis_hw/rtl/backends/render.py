"""Fills in the templates of a core's files."""

import re
from typing import Any

from fis_hw.rtl.backends.naming import comment_text
from fis_hw.support.templates import environment
from fis_hw.support.text import printable

_LINE_LENGTH = 100
_COMPARISON = re.compile(" (=|<|/=|>=) ")


def _wrapped(code: str, indent: int) -> str:
    """Break a long statement between its outermost terms."""
    lines, depth, start = [""], 0, 0
    for i, character in enumerate(f"{code} "):
        depth += (character == "(") - (character == ")")
        in_comparison = _COMPARISON.search(code[max(0, i - 2) : i + 4])
        ends_term = character == " " and not in_comparison
        ends_term &= depth == 0 or i - start > _LINE_LENGTH // 2
        if ends_term or i == len(code):
            if lines[-1] and indent + 2 + len(lines[-1]) + i - start > _LINE_LENGTH:
                lines.append("")
            lines[-1] += code[start:i]
            start = i
    return ("\n" + " " * (indent + 2)).join(line.strip() for line in lines)


def _code_span(text: str) -> str:
    """Markdown that shows the text as it is, also inside a table."""
    line = " ".join(printable(text).split()) or " "
    return "`" + line.replace("`", "'").replace("|", "\\|") + "`"


_TEMPLATES = environment({"comment": comment_text, "wrapped": _wrapped, "code": _code_span})


def render(template: str, context: dict[str, Any]) -> str:
    return _TEMPLATES.get_template(template).render(context)
