"""Puts the page together: one HTML file that asks for nothing else and runs no script."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.model.model import Model
from fis_hw.model.wording import quantity
from fis_hw.reports import pipeline, stages, verdict
from fis_hw.reports.evidence import Dated, Hardware
from fis_hw.reports.forecasts import SHADES, horizon_plots, trace_plots
from fis_hw.reports.memberships import MAX_CURVES, membership_plots
from fis_hw.reports.rules import RuleBase, lag_rows, rule_bases, spans
from fis_hw.rtl.devices import DEVICES
from fis_hw.scoring.saved import FORECASTERS, Scores
from fis_hw.support.text import counted, listed, printable
from fis_hw.synthesis.flows import RESOURCES
from fis_hw.verification.simulators import LANGUAGE_NAMES

# How every page starts, by which an older one is known to be ours.
OPENING = "<!doctype html>\n<!-- A report by fis-hw -->\n"
_MAX_MEMBERSHIP_PLOTS = 12


def _figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:#.4g}"


def _percent(share: float) -> str:
    return f"{100 * share:,.0f}%" if share >= 1 else f"{100 * share:.3g}%"


_TEMPLATES = Environment(
    loader=PackageLoader("fis_hw.templates", "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters |= {
    "counted": counted,
    "figure": _figure,
    "listed": listed,
    "percent": _percent,
    "printable": printable,
    "quantity": quantity,
    "spans": spans,
    "whole": "{:,.0f}".format,
}
_TEMPLATES.globals |= {
    "DEVICES": DEVICES,
    "FORECASTERS": FORECASTERS,
    "LANGUAGE_NAMES": LANGUAGE_NAMES,
    "MAX_CURVES": MAX_CURVES,
    "RESOURCES": RESOURCES,
    "SHADES": SHADES,
}


@dataclass(frozen=True)
class Page:
    """`explanation` is the text of `fis-hw explain`."""

    model: Model
    explanation: str
    fixed: FixedModel | None
    scores: Dated[Scores] | None
    hardware: Hardware | None

    @cached_property
    def verdicts(self) -> dict[str, verdict.Verdict]:
        buildable = all(part.family != "granular" for part in self.model.parts)
        return {
            "beats_baselines": verdict.beats_baselines(self.scores, self.model.outputs[0].span),
            "matches": verdict.matches(self.hardware, buildable=buildable),
            "fits": verdict.fits(self.hardware, buildable=buildable),
        }

    def html(self) -> str:
        model, fixed, hardware = self.model, self.fixed, self.hardware
        scores = self.scores.result if self.scores and self.scores.current else None
        target = model.training.target if model.training else None
        netlist = hardware.netlist if hardware else None
        blocks = pipeline.blocks(fixed, netlist) if fixed and netlist else []
        preface, bases = rule_bases(model, self.explanation)
        text = _TEMPLATES.get_template("report/page.html.j2").render(
            model=model,
            fixed=fixed,
            hardware=hardware,
            verdicts=self.verdicts,
            scores=scores,
            traces=trace_plots(scores, target) if scores else [],
            by_horizon=horizon_plots(scores) if scores else [],
            lags=lag_rows(model),
            preface=preface,
            bases=bases,
            memberships=self._memberships(bases),
            stages=stages.stages(fixed) if fixed else [],
            constants=stages.constants(fixed) if fixed else {},
            blocks=blocks,
            branches=pipeline.branches(fixed.step, [b.name for b in blocks]) if fixed else [],
        )
        # JSON can spell half a surrogate pair, which UTF-8 can't hold.
        return OPENING + text.encode(errors="replace").decode()

    def _memberships(self, bases: list[RuleBase]) -> dict[str, Any] | None:
        """Of the first part that has any."""
        for base in bases:
            offered = membership_plots(self.model, base.part)
            if plots := list(itertools.islice(offered, _MAX_MEMBERSHIP_PLOTS)):
                return {"base": base, "plots": plots, "cut": next(offered, None) is not None}
        return None
