import numpy as np
import pytest
from support.text_files.damage import outcome
from support.text_files.spellings import spelt


@pytest.mark.sweep
@pytest.mark.parametrize("first_seed", range(0, 600, 100))
def test_a_series_survives_every_spelling(read, first_seed):
    for seed in range(first_seed, first_seed + 100):
        case = spelt(seed)
        series = read(case.content, column=case.column, missing=case.missing)
        np.testing.assert_array_equal(series.target, case.values, err_msg=f"seed {seed}")


def test_damage_gives_a_result_or_a_clear_refusal(tmp_path):
    outcomes = {outcome(seed, tmp_path / "data") for seed in range(600)}
    assert outcomes == {"result", "refusal"}
