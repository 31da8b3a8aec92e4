"""Seeded random graphs that use every operation, on ragged axes."""

import numpy as np
from support.generators.models import random_model

from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.fixedpoint.graph.axes import Axis
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.fixedpoint.graph.nodes import Node, Warmup, constant, gather
from fis_hw.fixedpoint.graph.ports import Port
from fis_hw.fixedpoint.graph.recurrences import adaptive_threshold, earlier, leaky_sum
from fis_hw.fixedpoint.graph.state import drive, state
from fis_hw.fixedpoint.graph.stored import StoredGraph


def random_graph(seed, inputs, history, outputs, *, steps=14, fan=5, stateful=False, warmup=1):
    random = np.random.default_rng(seed)

    def number(low, high):
        return int(random.integers(low, high, endpoint=True))

    def below(axis, name, most):
        return axis.child(
            name, [[f"{name}{i}" for i in range(number(1, most))] for _ in axis.labels]
        )

    def pick(options):
        return options[number(0, len(options) - 1)]

    def fixed(axis, bits):
        return constant(axis, random.integers(-(1 << bits), 1 << bits, axis.size))

    def tame(node, bits):
        return node.floor_to(node.point - max(0, node.bits - bits)) if node.bits > bits else node

    def whole(node):
        return node.times_power_of_two(node.point)

    def onto(node, axis):
        return gather([node], axis, random.integers(node.axis.size, size=axis.size))

    def table(node):
        index = tame(node, number(1, 8))
        low, high = index.low.min(), index.high.max()
        return index.table(low, random.integers(-500, 500, high - low + 1), point=0)

    def divided(a, b):
        numerator = a.magnitude()
        return numerator.divide(tame(b.magnitude(), 6) + constant(b.axis, 1), ceiling=numerator)

    def held(axis):
        delay, reach = (
            pick([1, 1, 2, 5]),
            random.integers(1, 1 << number(2, 14), pick([1, axis.size])),
        )
        return state(
            axis,
            -reach * number(0, 1),
            reach,
            initial=random.integers(0, 2, axis.size) * number(0, 1),
            delay=delay,
            warmup=Warmup(delay + pick([0, 0, 3]), since_reset=random.random() < 0.4),
        )

    def delayed(a, b):
        drive(before := held(a.axis), tame(a, 9))
        return before + b

    def accumulated(a, b):
        total = held(a.axis)
        return drive(total, total + tame(a, 5))

    def adapted(a, b):
        """Two states that feed each other, through any recipe and across their elements."""
        first, second = held(a.axis), held(a.axis)
        mixed = whole(tame(pick(recipes[:16])(first + tame(a, 8), second - tame(b, 8)), 20))
        drive(first, onto(mixed.low_bits(6), a.axis))
        drive(second, mixed.low_bits(4) + first)
        return mixed

    recipes = [
        lambda a, b: a + b,
        lambda a, b: a - b,
        lambda a, b: a * b,
        lambda a, b: a * fixed(a.axis, number(1, 22)),
        lambda a, b: a - fixed(a.axis, 9),
        lambda a, b: a.square(),
        lambda a, b: a.minimum(b),
        lambda a, b: a.maximum(b),
        lambda a, b: tame(a, 5).less(tame(b, 5)).select(a, b),
        lambda a, b: a.magnitude().midpoint(),
        lambda a, b: a.shift_down(b.low_bits(number(1, 6))),
        lambda a, b: a * b.low_bits(number(1, 3)),
        lambda a, b: a.magnitude().bit_length() + b,
        lambda a, b: a.saturate(-number(0, 1 << a.bits >> 2), number(1, 1 << a.bits >> 1)),
        lambda a, b: table(a),
        divided,
        lambda a, b: a.sum() if a.axis.parent else a,
        lambda a, b: a.min() if a.axis.parent else a,
        lambda a, b: a - a.max() if a.axis.parent else a,
    ]
    if stateful:
        recipes += [delayed, accumulated, adapted] * 2 + [
            lambda a, b: (a.maximum(b) - b).at_least(0),
            lambda a, b: leaky_sum(a, warmup, number(0, 4)),
            lambda a, b: earlier(a, warmup, number(0, warmup)),
            lambda a, b: adaptive_threshold(a, b.low_bits(3), warmup, 5, number(0, 64), 9),
        ]
    root = Axis("sample")
    upper = below(root, "a", fan)
    middle = below(upper, "b", fan)
    axes = [upper, middle, below(middle, "c", fan), below(root, "d", fan * 2)]
    nodes = []
    for axis in axes[1:]:
        taps = [(number(0, len(inputs) - 1), number(0, history - 1)) for _ in axis.labels]
        limits = tuple(end for c, _ in taps for end in (inputs[c].low, inputs[c].high))
        nodes.append(Node("history", axis, data=sum(taps, ()), limits=limits))
    for step in range(steps):
        a, b = nodes[-1] if random.random() < 0.7 else pick(nodes), pick(nodes)
        if a.axis is root or random.random() < 0.15:
            a = onto(a, pick(axes))
        b = b if b.axis in a.axis.lineage() else onto(b, a.axis)
        made = whole(tame(pick(recipes)(a, b), pick([7, 12, 24, 40])))
        nodes.append(made.named(f"step{step}"))

    # Every step feeds the result, so that none is pruned.
    forecast = root.child("forecast", [[f"h{i + 1}" for i in range(outputs)]])
    total = onto(nodes[0], forecast)
    for node in nodes[1:]:
        while node.axis.size > outputs:
            node = node.sum()
        total = total + gather([node.low_bits(12)], forecast, np.arange(outputs) % node.axis.size)
    result = total.low_bits(11) - constant(forecast, 1024)
    clipped = total.low_bits(3).less(constant(forecast, 1)).max()
    return Graph(result.named("forecast"), clipped.named("clipped"))


def random_fixed_model(seed, **shape):
    """The float model only lends its shape: the graph has nothing to do with it."""
    random = np.random.default_rng(seed)
    model = random_model(seed, rules=(1,), columns=1 + seed % 2, outputs=int(random.integers(1, 7)))
    inputs = [
        Port(name=c.name, bits=int(random.integers(1, 21)), signed=seed % 3 > 0, scale=1, offset=0)
        for c in model.columns
    ]
    shape["warmup"] = model.warmup
    return around(
        random_graph(seed, inputs, model.history, len(model.outputs), **shape), model, inputs
    )


def around(graph, model, inputs, output_bits=11):
    """A fixed-point model that holds this graph, and has the float model's shape."""
    return FixedModel(
        tolerance=1,
        error_measured=0,
        inputs=inputs,
        outputs=[
            Port(name=o.name, bits=output_bits, signed=True, scale=1, offset=0)
            for o in model.outputs
        ],
        word_lengths={},
        layout={},
        hard_windows=[[[0] * model.history] * len(inputs)],
        model=model,
        arithmetic=StoredGraph.of(graph),
    )
