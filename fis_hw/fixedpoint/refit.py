"""Quantizes a new model into the shape and formats of an existing core."""

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.nodes import TooWideError
from fis_hw.fixedpoint.graph.stored import StoredGraph
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.family import MisfitError
from fis_hw.fixedpoint.lowering.monitor.outputs import bounds_error
from fis_hw.fixedpoint.lowering.whole import family_of, most_general, reach
from fis_hw.fixedpoint.monitoring import attached
from fis_hw.fixedpoint.quantizer import assemble, one_step, port_fault
from fis_hw.fixedpoint.search.tolerance import ToleranceObjective
from fis_hw.model.leakage import refuse_leakage
from fis_hw.model.model import Model
from fis_hw.model.monitor.monitor import Monitor
from fis_hw.model.wording import quantity
from fis_hw.support.text import listed, percent

_MUCH_SMALLER = 2
# What it means when a parameter is too large, by the end of its name.
_MEANINGS = {
    "gain": "its memberships are narrower",
    "centre": "its memberships are narrower or lie farther out",
    "slope": "its slopes are steeper",
    "weight": "its interval follows the recent errors more closely",
    "sensitivity": "its alarm is more sensitive",
    "fall": "its false alarms are more frequent",
    "handicap": "its rules' weights differ more",
    "width_base": "its interval is wider",
    "base": "its outputs lie farther out",
}


def refit(core: FixedModel, model: Model, tolerance: float) -> FixedModel:
    """The model with the core's graph and other parameters, or MisfitError."""
    refuse_leakage(model)
    model = _in_the_cores_order(model, core.model)
    fitted = _fitted(model.replace(monitor=None), shape_of(core))
    if fault := port_fault(fitted, core.inputs):
        raise MisfitError(fault)
    # What is left of the tolerance for the forecasts, once the bounds have theirs.
    rounding = bounds_error(0, core.outputs, model)
    inner = max(tolerance - rounding, tolerance / 100) / (
        1 + max((band.gain for band in (model.monitor.bands if model.monitor else ())), default=0)
    )
    lengths = WordLengths(inner, dict(core.word_lengths), dict(core.layout), frozen=True)
    step = one_step(fitted)
    try:
        objective = ToleranceObjective(
            step, core.step_inputs, lambda _: core.outputs[: len(step.outputs)]
        )
        finding, within = objective.confirm(lengths, to_the_end=True)
        fixed = assemble(fitted, core.inputs, objective, lengths, finding, inner, proved=False)
        if model.monitor:
            monitor = _with_the_cores_premises(model.monitor, core.model)
            fixed = attached(fixed, fitted.replace(monitor=monitor), tolerance, frozen=True)
    except TooWideError as error:
        raise MisfitError(str(error)) from error
    arithmetic = _with_parameters(core.arithmetic, fixed.arithmetic)
    if not within:
        raise MisfitError(
            f"in the core's formats it is off by {percent(finding.error)} of its range, "
            f"near or past the tolerance of {percent(inner)}, {_cause(step, core)}"
        )
    return fixed.replace(arithmetic=arithmetic)


def shape_of(core: FixedModel) -> Model:
    return most_general(core.model) if core.has_headroom else core.model


def _cause(step: Model, core: FixedModel) -> str:
    """Why a model of the right shape is not exact enough."""
    ports, outputs = core.outputs, core.model.outputs
    for low, high, port in zip(*reach(step, core.step_inputs), ports, strict=False):
        if low < port.ends[0] or high > port.ends[1]:
            ends = (quantity(end, high - low) for end in (low, high, *port.ends))
            return "since it can reach {} to {}, and the core's output carries {} to {}".format(
                *ends
            )
    if (ratio := outputs[0].span / step.outputs[0].span) > _MUCH_SMALLER:
        return f"since that range is {ratio:.3g} times smaller than the core's"
    return "since its rules are narrower or steeper than the core was sized for"


def _in_the_cores_order(model: Model, first: Model) -> Model:
    """Inputs match by name, and so do the outputs of an imported model."""
    ours, theirs = ([column.name for column in each.columns] for each in (first, model))
    if first.training and model.training and set(first.targets) != set(model.targets):
        targets = listed(first.targets), listed(model.targets)
        raise MisfitError("the core forecasts {}, and the model {}".format(*targets))
    if bool(first.training) != bool(model.training) or sorted(ours) != sorted(theirs):
        raise MisfitError(f"the core's inputs are {listed(ours)}, and the model's {listed(theirs)}")
    names = [each.output_names for each in (first, model)]
    if sorted(names[0]) != sorted(names[1]):
        raise MisfitError(
            "the core's outputs are {}, and the model's {}".format(*map(listed, names))
        )
    if names[0] != names[1]:
        raise MisfitError(
            "the core gives {} in this order, and the model {}".format(*map(listed, names))
        )
    return model if ours == theirs else model.with_columns([theirs.index(name) for name in ours])


def _fitted(model: Model, shape: Model) -> Model:
    for what, ours, theirs in (
        ("strategy", shape.strategy, model.strategy),
        ("rule bases", len(shape.parts), len(model.parts)),
        *(("family", a.family, b.family) for a, b in zip(shape.parts, model.parts, strict=False)),
    ):
        if ours != theirs:
            raise MisfitError(
                f"they differ in {what}, {ours} in the core and {theirs} in the model"
            )
    pairs = zip(model.parts, shape.parts, strict=True)
    parts = [family_of(like).fitted(part, like) for part, like in pairs]
    return model.replace(parts=parts)


def _with_the_cores_premises(monitor: Monitor, first: Model) -> Monitor:
    """The same widths. A rule base that the core has to spare adds nothing."""
    if not (monitor.interval and first.monitor):
        return monitor
    bands = []
    for band, like in zip(monitor.bands, first.monitor.bands, strict=True):
        own = {each.premise: each for each in band.rules}
        if not own.keys() <= {each.premise for each in like.rules}:
            raise MisfitError("its interval's width depends on other values than the core's does")
        spare = (each.replace(slopes=[0] * len(each.slopes)) for each in like.rules)
        bands.append(band.replace(rules=[own.get(each.premise, each) for each in spare]))
    return monitor.replace(interval=monitor.interval.replace(bands=bands))


def _with_parameters(core: StoredGraph, new: StoredGraph) -> StoredGraph:
    """The core's graph, with the parameters of a graph that is otherwise the same."""

    def shape(graph: StoredGraph) -> object:
        nodes = [(n.op, n.axis, n.point, n.operands, n.is_parameter or n.data) for n in graph.nodes]
        return [axis.counts for axis in graph.axes], nodes

    if shape(core) != shape(new):
        raise MisfitError("it has other labels, terms or limits than the core was built with")
    nodes = []
    for ours, theirs in zip(core.nodes, new.nodes, strict=True):
        if ours.is_parameter and not all(
            ours.limits[0] <= n <= ours.limits[1] for n in theirs.data
        ):
            low, high = (n * 2.0**-ours.point for n in ours.limits)
            worst = max(theirs.data, key=lambda n: abs(2 * n - sum(ours.limits))) * 2.0**-ours.point
            causes = (f", since {why}" for end, why in _MEANINGS.items() if ours.name.endswith(end))
            raise MisfitError(
                f"the core's {ours.name} registers hold {low:.3g} to {high:.3g}, and it needs "
                f"{worst:.3g}{next(causes, '')}"
            )
        nodes.append(ours.replace(data=theirs.data))
    return core.replace(nodes=nodes)
