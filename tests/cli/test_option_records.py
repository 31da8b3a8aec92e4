"""An option that is declared in its stage's record is a flag and a keyword of every command."""

import inspect
from dataclasses import dataclass

import pytest
import typer
from typer.testing import CliRunner

import fis_hw
from fis_hw.cli import app
from fis_hw.cli.borrowing import with_options_of
from fis_hw.fixedpoint.options import QuantizeOptions
from fis_hw.rtl.options import CoreOptions, FolderOptions
from fis_hw.support.arguments import checked_arguments
from fis_hw.support.records import option, whole_from
from fis_hw.train.options import TrainOptions
from fis_hw.train.settings import Settings
from fis_hw.verification.options import VerifyOptions

STAGES = {
    TrainOptions: "train",
    QuantizeOptions: "quantize",
    FolderOptions: "generate",
    CoreOptions: "generate",
    VerifyOptions: "verify",
}


@pytest.mark.parametrize("record", STAGES)
def test_a_stage_and_run_take_all_its_options(record):
    for name in (STAGES[record], "run"):
        flags = {each.name for each in typer.main.get_command(app).commands[name].params}
        assert record.declared().keys() <= flags
        assert (
            record.declared().keys() <= inspect.signature(getattr(fis_hw, name)).parameters.keys()
        )


def test_one_field_gives_the_flag_the_help_the_keyword_and_the_checks():
    @dataclass(frozen=True, kw_only=True)
    class Wider(CoreOptions):
        spare_pins: int = option("N", "Pins to leave free.", default=2, parse=whole_from(0, 9))

    @checked_arguments(Wider)
    def stage(**options):
        return Wider.of(options).spare_pins

    @(own := typer.Typer()).command()
    @with_options_of(Wider)
    def command(as_json: bool = False, **options):
        print(stage(**options))

    assert "Pins to leave free." in CliRunner().invoke(own, ["--help"]).output
    assert (CliRunner().invoke(own, ["--spare-pins", "7"]).output, stage()) == ("7\n", 2)
    for wrong in (10, "7"):
        with pytest.raises(fis_hw.InputError, match="--spare-pins must be a whole number"):
            stage(spare_pins=wrong)
    with pytest.raises(TypeError, match="spare_pin"):
        stage(spare_pin=1)


def test_the_fingerprint_of_a_released_batch_still_holds():
    assert repr(Settings.of({"lags": "0,2", "max_rules": 3, "alarm": True, "jobs": 2})) == (
        "Settings(lags=(0, 2), lags_fixed=True, horizons=(1,), rule_counts=range(1, 4), "
        "rules_fixed=False, seed=0, max_lag_given=False, max_rules_given=True, strategy='direct', "
        "cluster='icfa-f', tuner=None, search='memetic', interval=None, false_alarms=0.0001)"
    )
