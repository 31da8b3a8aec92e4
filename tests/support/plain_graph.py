"""A stored graph on Python's integers, one sample and one element at a time.

It follows docs/graph.md, and shares no code with the golden model.
"""

from itertools import chain

SCALAR = {
    "add": lambda d, a, b: a + b,
    "subtract": lambda d, a, b: a - b,
    "multiply": lambda d, a, b: a * b,
    "square": lambda d, a: a**2,
    "minimum": lambda d, a, b: min(a, b),
    "maximum": lambda d, a, b: max(a, b),
    "less": lambda d, a, b: int(a < b),
    "select": lambda d, flag, a, b: a if flag else b,
    "magnitude": lambda d, a: abs(2 * a + 1) // 2,
    "midpoint": lambda d, a: 2 * a + 1,
    "shift": lambda d, a: a * 2 ** d[0] if d[0] >= 0 else a // 2 ** -d[0],
    "shift_down": lambda d, a, n: a // 2**n,
    "low_bits": lambda d, a: a % 2 ** d[0],
    "bit_length": lambda d, a: len(f"{a:b}") if a else 0,
    "saturate": lambda d, a: sorted([a, *d])[1],
    "at_least": lambda d, a: a,
    "table": lambda d, a: d[1 + a - d[0]],
    "divide": lambda d, n, divisor, ceiling: n // divisor,
}


def plain_stream(stored, codes, last):
    """For each sample, the elements of every node."""
    rows, age = [], 0
    for now in range(len(codes)):
        rows.append(values := [])
        for index, node in enumerate(stored.nodes):
            size = len(stored.axes[node.axis].labels)
            if node.op == "history":
                taps = zip(node.data[::2], node.data[1::2], strict=True)
                values.append([int(codes[now - lag][c]) if lag <= age else 0 for c, lag in taps])
            elif node.op in ("state", "earlier", "leaky_sum", "bar"):
                values.append([_stateful(node, index, i, rows, age) for i in range(size)])
            else:
                values.append(_stateless(stored, node, values))
        age = 0 if last[now] else age + 1
    return rows


def _stateless(stored, node, values):
    operands = [values[operand] for operand in node.operands]
    if node.op == "constant":
        return list(node.data)
    if node.op == "forecast":
        return [values[stored.result][i] for i in node.data]
    if node.op == "gather":
        return [list(chain(*operands))[i] for i in node.data]
    if node.op in SCALAR:
        return [SCALAR[node.op](node.data, *each) for each in zip(*operands, strict=True)]
    rest, combine = iter(operands[0]), {"sum": sum, "min": min, "max": max}[node.op]
    counts = stored.axes[stored.nodes[node.operands[0]].axis].counts
    return [combine([next(rest) for _ in range(n)]) for n in counts]


def _stateful(node, index, i, rows, age):
    def ago(samples, position):
        return rows[-1 - samples][position][i]

    source = node.operands[0]
    if node.op == "state":
        delay, warmup, since_reset, *initial = node.data
        if (len(rows) - 1 if since_reset else age) < warmup:
            return initial[i]
        return sorted([ago(delay, source), *node.limits[2 * i : 2 * i + 2]])[1]
    is_warm = age >= node.data[0]
    if node.op == "earlier":
        return ago(node.data[1], source) if is_warm else 0
    if node.op == "leaky_sum":
        total = ago(1, index) if is_warm else 0
        return total - total // 2 ** node.data[1] + ago(0, source)
    rise, knee, fast_fall = node.data[1:]
    if not is_warm:
        return rise
    if ago(1, source) > ago(1, index):
        return ago(1, source) + rise
    return max(ago(1, index) - (ago(1, node.operands[1]) if ago(1, index) < knee else fast_fall), 0)
