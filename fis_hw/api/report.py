"""Writes the HTML page: `report`."""

import os
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Unpack

from fis_hw.core_folder.names import REPORT, SCORES
from fis_hw.core_folder.read import CoreFolder
from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, explained
from fis_hw.files.destinations import FileKind
from fis_hw.files.ledger import check_writable, claimed, write_folder
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.loading import ModelSource, float_model, resolve
from fis_hw.model.explanation import Explanation
from fis_hw.model.model import Model
from fis_hw.reports.evidence import Dated, Hardware, saved_scores
from fis_hw.reports.page import OPENING, Page
from fis_hw.reports.verdict import Verdict
from fis_hw.rtl.netlist.netlist import Netlist
from fis_hw.scoring.backtest import read_backtest
from fis_hw.scoring.saved import Scores, packed
from fis_hw.series.cells.options import Reading
from fis_hw.series.reading import Data
from fis_hw.support.arguments import checked_arguments

_PAGE = FileKind(re.escape(OPENING))
_TITLES = {"beats_baselines": "Beats the baselines", "matches": "Hardware matches", "fits": "Fits"}


@dataclass(frozen=True)
class Report:
    """The page's path, and its `verdicts`: beats_baselines, matches and fits."""

    path: Path
    verdicts: dict[str, Verdict]

    def to_dict(self) -> dict[str, Any]:
        return {"path": str(self.path), **{name: asdict(v) for name, v in self.verdicts.items()}}

    def __str__(self) -> str:
        lines = [f"{_TITLES[name]}: {v.answer}. {v.reason}" for name, v in self.verdicts.items()]
        return "\n".join([*lines, f"Wrote {self.path}."])


@checked_arguments()
def report(
    source: ModelSource,
    output: PathLike | None = None,
    *,
    data: Data | None = None,
    holdout: float | None = None,
    **reading: Unpack[Reading],
) -> Report:
    """Write one HTML page about a core's folder, from the results that it holds, or about a model.

    `output` defaults to report.html in the folder. With `data`, the page shows the scores on it, or
    on its last `holdout`, and the folder keeps them. Nothing is simulated or routed.
    """
    about_data = [*reading, *["holdout"] * (holdout is not None)]
    if about_data and data is None:
        raise InputError(f"--{about_data[0]} is about --data.\nGive --data too.")
    if isinstance(source, str | os.PathLike) and _names_folder(source):
        with claimed(source):
            return _written(CoreFolder.load(source), source, output, data, holdout, reading)
    return _written(None, source, output, data, holdout, reading)


def _written(
    core: CoreFolder | None,
    source: ModelSource,
    output: PathLike | None,
    data: Data | None,
    holdout: float | None,
    reading: Reading,
) -> Report:
    model = core.fixed if core else resolve(source)
    if output is None:
        if core is None:
            raise InputError("a model has no folder for its page.\nName a file with -o.")
        output = core.path / REPORT
    path = Path(output)
    home = core.path if core and path.resolve() == (core.path / REPORT).resolve() else None
    if home:
        check_writable(home, [REPORT] if data is None else [REPORT, SCORES])
    else:
        _PAGE.check(output, source, data)

    if data is None:
        scores = saved_scores(core) if core else None
    else:
        backtest = read_backtest(float_model(model), data, holdout, reading)
        scores = Dated(packed(model, backtest.score(model), backtest), current=True)
    page = page_of(model, scores, core)
    if home:
        # A later page, such as the one after synth, shows these scores again.
        kept = {SCORES: scores.result.to_json()} if scores and data is not None else {}
        write_folder(home, {REPORT: page.html(), **kept})
    else:
        _PAGE.write(path, page.html())
    return Report(path, page.verdicts)


def page_of(
    model: Model | FixedModel,
    scores: Dated[Scores] | None,
    core: CoreFolder | None,
    netlist: Netlist | None = None,
) -> Page:
    """The core's `netlist` is built again, unless it is at hand."""
    source = float_model(model)
    fixed = model if isinstance(model, FixedModel) else None
    return Page(
        source,
        str(Explanation(source)),
        fixed,
        scores,
        Hardware.of(core, netlist) if core else None,
    )


def _names_folder(source: PathLike) -> bool:
    path = Path(source)
    with explained("read", source):
        return path.is_dir() or not (path.exists() or path.suffix)
