"""Quantizes a new model into the shape and formats of an existing core."""

from fis_hw.errors import CheckError
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.nodes import TooWideError
from fis_hw.fixedpoint.graph.stored import StoredGraph
from fis_hw.fixedpoint.lowering.context import WordLengths
from fis_hw.fixedpoint.lowering.family import MisfitError
from fis_hw.fixedpoint.lowering.whole import family_of, roomiest
from fis_hw.fixedpoint.quantizer import assemble, one_step, port_fault
from fis_hw.fixedpoint.search import Trial
from fis_hw.model.model import Model

_MORE_ROOM = "Build the core with room for other models: give --reloadable to quantize or run"


def refit(core: FixedModel, model: Model, tolerance: float) -> FixedModel:
    """The model with the core's graph and other parameters. Raises CheckError if it doesn't fit."""
    roomy = bool(core.layout.get("dense"))
    try:
        fitted = _fitted(model, roomiest(core.model) if roomy else core.model)
        if fault := port_fault(fitted, core.inputs):
            raise MisfitError(f"{fault}.\nGenerate a core for this model")
        lengths = WordLengths(tolerance, dict(core.word_lengths), dict(core.layout), frozen=True)
        step = one_step(fitted)
        trial = Trial(step, core.inputs, lambda _: core.outputs[: len(step.outputs)])
        finding, within = trial.worst_case(lengths, to_the_end=True)
        fixed = assemble(fitted, trial, lengths, finding, tolerance, proved=False)
        arithmetic = _with_parameters(core.arithmetic, fixed.arithmetic)
    except (MisfitError, TooWideError) as error:
        raise CheckError(f"the model doesn't fit the core: {error}.") from error
    if not within:
        remedy = "Generate a core for this model" if roomy else _MORE_ROOM
        raise CheckError(
            f"in the core's formats the model is off by {100 * finding.error:.3g}% of its range, "
            f"near or past the tolerance of {100 * tolerance:g}%.\n{remedy}"
            + (", or raise --tolerance." if finding.error < 10 * tolerance else ".")
        )
    return fixed.replace(arithmetic=arithmetic)


def _fitted(model: Model, shape: Model) -> Model:
    for what, ours, theirs in (
        ("input columns", len(shape.columns), len(model.columns)),
        ("outputs", len(shape.outputs), len(model.outputs)),
        ("strategy", shape.strategy, model.strategy),
        ("rule bases", len(shape.parts), len(model.parts)),
        ("family", shape.parts[0].family, model.parts[0].family),
    ):
        if ours != theirs:
            raise MisfitError(
                f"they differ in {what}, {ours} in the core and {theirs} in the model.\n"
                f"Train it with --method {shape.method} and the core's other options"
            )
    pairs = zip(model.parts, shape.parts, strict=True)
    # Outputs go by the core's names.
    outputs = [
        new.replace(name=old.name) for new, old in zip(model.outputs, shape.outputs, strict=True)
    ]
    parts = [family_of(like).fitted(part, like) for part, like in pairs]
    return model.replace(parts=parts, outputs=outputs)


def _with_parameters(core: StoredGraph, new: StoredGraph) -> StoredGraph:
    """The core's graph, with the parameters of a graph that is otherwise the same."""

    def shape(graph: StoredGraph) -> object:
        nodes = [(n.op, n.axis, n.point, n.operands, n.is_parameter or n.data) for n in graph.nodes]
        return [axis.counts for axis in graph.axes], nodes

    if shape(core) != shape(new):
        raise MisfitError(f"it needs terms or limits that the core left out.\n{_MORE_ROOM}")
    nodes = []
    for ours, theirs in zip(core.nodes, new.nodes, strict=True):
        if ours.is_parameter and not all(
            ours.limits[0] <= n <= ours.limits[1] for n in theirs.data
        ):
            raise MisfitError(
                f"its {ours.name} needs more bits than the core has for it.\n"
                "Generate a core for this model"
            )
        nodes.append(ours.replace(data=theirs.data))
    return core.replace(nodes=nodes)
