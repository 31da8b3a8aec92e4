"""Turns VHDL into Verilog for Yosys, and mends what GHDL 2.0 prints wrongly."""

import re

from fis_hw.synthesis.tools import GHDL, Scratch

_OUTPUT = "from_vhdl.v"
_BIT_STRING = re.compile(r'"([01XZ]+)"')
_SIGNED_SHIFT = re.compile(r"(= \$signed\([^()]+\)) >> ")
_SIGN_EXTENDED = re.compile(r"assign (\w+) = .*; *// *sext$", re.MULTILINE)
_PRODUCT = re.compile(r"= ([\w']+) \* ([\w']+);(?= *// *smul)")


def translate(files: list[str], top: str, scratch: Scratch) -> str:
    """Returns the name of the Verilog file."""
    arguments = ["--synth", "--std=08", "--out=verilog", *files, "-e", top]
    scratch.run(GHDL, arguments, doing="Reading the VHDL with GHDL", output=_OUTPUT)
    path = scratch.path / _OUTPUT
    path.write_text(mended(path.read_text("latin-1")), "latin-1")
    return _OUTPUT


def mended(verilog: str) -> str:
    # A constant of over 32 bits comes as a VHDL bit string, which Verilog would read as text.
    verilog = _BIT_STRING.sub(lambda bits: f"{len(bits[1])}'b{bits[1]}", verilog)
    # A signed shift comes as >>, which fills with zeros.
    verilog = _SIGNED_SHIFT.sub(r"\1 >>> ", verilog)
    return _with_signed_products(verilog)


def _with_signed_products(verilog: str) -> str:
    """GHDL widens both factors to the product's width, and multiplies them as unsigned. The bits
    are the same if they are signed, and then even an old Yosys, such as Debian 12's, drops the
    copies of the sign and the DSPs that they would take.
    """
    extended = set(_SIGN_EXTENDED.findall(verilog))

    def signed(product: re.Match[str]) -> str:
        if any(factor in extended or "'b1" in factor for factor in product.groups()):
            return f"= $signed({product[1]}) * $signed({product[2]});"
        return product[0]

    return _PRODUCT.sub(signed, verilog)
