"""Puts the page together: one HTML file that asks for nothing else and runs no script."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from fis_hw.devices.catalogue import DEVICES
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.jumps import jumps_in_words
from fis_hw.fixedpoint.lowering.whole import has_hardware
from fis_hw.model.charts import MAX_CURVES
from fis_hw.model.model import Model
from fis_hw.model.monitor.wording import describe_monitor
from fis_hw.model.wording import quantity
from fis_hw.reports import pipeline, stages, verdict
from fis_hw.reports.evidence import Dated, Hardware
from fis_hw.reports.forecasts import SHADES, alarm_plots, horizon_plots, trace_plots
from fis_hw.reports.memberships import membership_plots, surface_plots
from fis_hw.reports.rules import RuleBase, lag_rows, rule_bases
from fis_hw.scoring.saved import FORECASTERS, Scores
from fis_hw.support.templates import environment
from fis_hw.support.text import counted, figure, listed, percent, printable, spans
from fis_hw.synthesis.flows import RESOURCES
from fis_hw.verification.simulators import LANGUAGE_NAMES

# How every page starts, by which an older one is known to be ours.
OPENING = "<!doctype html>\n<!-- A report by fis-hw -->\n"
_MAX_MEMBERSHIP_PLOTS = 12


_FILTERS: dict[str, Callable[..., str]] = {
    "counted": counted,
    "figure": partial(figure, thousands=","),
    "listed": listed,
    "percent": percent,
    "printable": printable,
    "quantity": quantity,
    "spans": spans,
    "whole": "{:,.0f}".format,
}
_TEMPLATES = environment(_FILTERS, html=True)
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
    """The report. `explanation` is the text of `fis-hw explain`."""

    model: Model
    explanation: str
    fixed: FixedModel | None
    scores: Dated[Scores] | None
    hardware: Hardware | None

    @cached_property
    def verdicts(self) -> dict[str, verdict.Verdict]:
        unbuilt = [part.family for part in self.model.parts if not has_hardware(part.family)]
        return {
            "beats_baselines": verdict.beats_baselines(self.scores, self.model),
            "matches": verdict.matches(self.hardware, unbuilt),
            "fits": verdict.fits(self.hardware, unbuilt),
        }

    def html(self) -> str:
        model, fixed, hardware = self.model, self.fixed, self.hardware
        scores = self.scores.result if self.scores and self.scores.current else None
        netlist = hardware.netlist if hardware else None
        blocks = pipeline.blocks(fixed, netlist) if fixed and netlist else []
        preface, bases = rule_bases(model, self.explanation)
        text = _TEMPLATES.get_template("report/page.html.j2").render(
            model=model,
            ahead=_ahead(model),
            fixed=fixed,
            hardware=hardware,
            verdicts=self.verdicts,
            scores=scores,
            traces=trace_plots(scores, model) if scores else [],
            by_horizon=horizon_plots(scores) if scores else [],
            alarms=alarm_plots(scores) if scores else [],
            lags=lag_rows(model),
            preface=preface,
            bases=bases,
            monitor=list(describe_monitor(model)),
            memberships=self._memberships(bases),
            surfaces=list(itertools.islice(surface_plots(model), _MAX_MEMBERSHIP_PLOTS)),
            jumps=jumps_in_words(fixed) if fixed else "",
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


def _ahead(model: Model) -> str:
    horizons = sorted({output.horizon for output in model.outputs})
    if len(horizons) > 1 and horizons[-1] - horizons[0] < len(horizons):
        return f"{horizons[0]} to {horizons[-1]}"
    return listed([str(horizon) for horizon in horizons])
