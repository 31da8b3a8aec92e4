"""The stored graph is as docs/graph.md specifies it, and a damaged one is refused."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from support.generators.lms import lms_filter
from support.plain_graph import plain_stream

import fis_hw
from fis_hw.fixedpoint.graph import golden
from fis_hw.fixedpoint.graph.operations import ELEMENTWISE, REDUCTIONS
from fis_hw.fixedpoint.graph.recurrences import RECURRENCES
from fis_hw.fixedpoint.graph.stored import StoredGraph

PAGE = (Path(__file__).parents[2] / "docs/graph.md").read_text()


def test_the_page_has_a_row_for_every_operation():
    firsts = re.findall(r"^\| (`.*?) \|", PAGE, re.MULTILINE)
    assert {*ELEMENTWISE, *REDUCTIONS, *RECURRENCES} <= set(re.findall(r"`(\w+)`", str(firsts)))


def test_the_pages_example():
    stored = StoredGraph.model_validate_json(re.search(r"```json\n(.*?)```", PAGE, re.DOTALL)[1])
    rows = re.findall(r"^\| \d, [^|]*\|(.*)\|$", PAGE, re.MULTILINE)
    table = np.array([row.split("|") for row in rows], dtype=int)
    codes, last = table[0][:, None], np.arange(5) == 2
    assert (np.array(plain_stream(stored, codes, last))[:, :4, 0] == table.T).all()
    graphs = stored.rebuild(["h1"], None)
    found, _ = golden.evaluate(graphs.whole, codes[:, :, None], golden.Ages.of(last))
    assert (found[:, 0] == table[3]).all()
    assert [(node.low[0], node.high[0]) for node in graphs.nodes[2:4]] == [(-16, 14), (-8, 7)]


@pytest.mark.parametrize(
    "change",
    [
        {"operands": []},
        {"operands": [999]},
        {"data": [0, 1, 1, 0]},
        {"data": [2, 1, 1, 0]},
        {"data": [1, 1, 2, 0]},
        {"data": [1 << 40, 1 << 40, 1, 0]},
        {"data": [1, 1, 1, 1 << 20]},
        {"data": [1, 1, 1]},
        {"limits": [5, -5]},
        {"axis": 0},
        {"point": 3},
    ],
    ids=str,
)
def test_a_damaged_state_is_refused(change, tmp_path):
    content = json.loads(lms_filter(1).to_json())
    next(node for node in content["arithmetic"]["nodes"] if node["op"] == "state").update(change)
    (tmp_path / "f.json").write_text(json.dumps(content))
    with pytest.raises(fis_hw.InputError, match="damaged"):
        fis_hw.load(tmp_path / "f.json")
