"""The files that describe a core: HDL, C model, manifest, FuseSoC core and README."""

import re
from collections.abc import Collection
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fis_hw.rtl.assembly import Core
from fis_hw.rtl.backends.c_model import CView, fits_c
from fis_hw.rtl.backends.naming import comment_text
from fis_hw.rtl.backends.verilog import to_verilog
from fis_hw.rtl.backends.vhdl.view import VhdlView
from fis_hw.rtl.manifest import MANIFEST, Manifest
from fis_hw.rtl.registers import REGISTERS
from fis_hw.support.progress import log
from fis_hw.support.text import printable

LANGUAGES = ("verilog", "vhdl")
FIXED = "fixed.json"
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


_TEMPLATES = Environment(
    loader=PackageLoader("fis_hw.templates", "."),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters |= {"comment": comment_text, "wrapped": _wrapped, "code": _code_span}


def hdl_files(top: str, languages: Collection[str]) -> dict[str, tuple[str, ...]]:
    """Each language's files, in compile order."""
    names = {"verilog": (f"verilog/{top}.v",), "vhdl": (f"vhdl/{top}_pkg.vhd", f"vhdl/{top}.vhd")}
    return {language: files if language in languages else () for language, files in names.items()}


def core_files(core: Core, languages: Collection[str]) -> tuple[Manifest, dict[str, str]]:
    """The manifest, and the content of each file by its path in the folder."""
    manifest = core.manifest.replace(**hdl_files(core.manifest.top, languages))
    context: dict[str, Any] = {
        "manifest": manifest,
        "fixed": core.fixed,
        "rules": _rules(core),
        "ports": core.netlist.ports,
    }
    files = {MANIFEST: manifest.to_json(), FIXED: core.fixed.to_json()}
    if core.registers:
        files[REGISTERS] = core.registers.to_json()
    if manifest.verilog:
        files[manifest.verilog[0]] = render(
            "core/verilog/top.v.j2", context | {"module": to_verilog(core)}
        )
    if manifest.vhdl:
        view = context | VhdlView(core).context()
        files[manifest.vhdl[0]] = render("core/vhdl/package.vhd.j2", view)
        files[manifest.vhdl[1]] = render("core/vhdl/top.vhd.j2", view)
    top, context["has_c"] = manifest.top, fits_c(core.fixed)
    if context["has_c"]:
        view = context | CView(core.fixed, top).context()
        files |= {f"c/{top}.{kind}": render(f"core/c/model.{kind}.j2", view) for kind in "hc"}
    else:
        log.warning("no C model is written: this core has values that 64 bits don't hold.")
    files[f"{top}.core"] = render("core/fusesoc.core.j2", context)
    files["README.md"] = render("core/README.md.j2", context)
    return manifest, files


def _rules(core: Core) -> list[str]:
    parts = core.fixed.model.describe()
    return [f"Rule {number}: {line}" for part in parts for number, line in enumerate(part, 1)]


def render(template: str, context: dict[str, Any]) -> str:
    return _TEMPLATES.get_template(template).render(context)
