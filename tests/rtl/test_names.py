import pytest
from support.generators.models import random_model
from support.plain_bench import check_against_golden

import fis_hw
from fis_hw.rtl.backends.naming import Names, check_core_name, comment_text, core_name_from
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core


@pytest.mark.parametrize(
    "name",
    [
        "",
        "2fast",
        "my core",
        "a__b",
        "end_",
        "_x",
        "né",
        "module",
        "Entity",
        "logic",
        "aclk",
        "ieee",
        "s_axis_tdata",
        "unsigned",
        "x" * 65,
        "core\n",
    ],
)
def test_names_that_hdl_forbids(name):
    with pytest.raises(fis_hw.InputError, match="--name"):
        check_core_name(name)
    assert check_core_name(core_name_from(name))


def test_a_folder_lends_its_name():
    assert core_name_from("El Niño (2)") == "el_nino_2"


def test_names_differ_even_where_case_is_ignored():
    names = Names("Top")
    given = [names(hint) for hint in ("a", "A", "a_2", "top", "signal", "温度", "温度", "9")]
    assert len({check_core_name(name).lower() for name in given} | {"top"}) == len(given) + 1


def test_a_comment_cannot_end_or_give_orders():
    text = comment_text("a\nb\x0b*/ `define pragma translate_off verilator 温 \\")
    assert text.isascii() and text.isprintable() and not text.endswith("\\")
    assert not any(word in text for word in ("*/", "`", "pragma", "translate_", "verilator"))


@pytest.mark.sweep
@pytest.mark.parametrize("top", ["accept", "phase", "Weight", "gaussian_table"])
def test_any_text_and_a_top_like_an_inner_name_still_simulate(top, tmp_path):
    model = random_model(0, rules=(2,), columns=2, taps=3)
    names = ['end; */ "\n-- pragma translate_off\x0c', "温度 (°C)"]
    columns = [column.replace(name=name) for column, name in zip(model.columns, names, strict=True)]
    fixed = fis_hw.quantize(model.replace(columns=columns), tolerance=0.02)
    check_against_golden(sized_core(fixed, top, CoreOptions(cycles=6)), tmp_path, count=30)
