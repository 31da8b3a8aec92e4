"""Lays each axis out in space (lanes) and in time (steps), within a number of clocks a sample."""

import heapq
from dataclasses import dataclass
from functools import cached_property

from fis_hw.fixedpoint.graph.axes import Axis


@dataclass(frozen=True, eq=False)
class Lane:
    """One copy of the arithmetic on an axis. It handles `elements[step]` in each step."""

    elements: dict[int, int]


@dataclass(frozen=True)
class Segment:
    """The steps in which a group handles the children of one parent element."""

    parent: int
    first: int
    last: int


@dataclass(frozen=True)
class Group:
    """Lanes that work on one parent at a time, so that a reduction is a tree and an accumulator."""

    lanes: tuple[Lane, ...]
    segments: tuple[Segment, ...]

    @property
    def steps(self) -> int:
        return self.segments[-1].last + 1


@dataclass(frozen=True)
class Layout:
    groups: tuple[Group, ...]

    @cached_property
    def lanes(self) -> list[Lane]:
        return [lane for group in self.groups for lane in group.lanes]

    @property
    def steps(self) -> int:
        return max(group.steps for group in self.groups)


class Placement:
    """The fewest lanes with which no axis takes more than `cycles` steps."""

    def __init__(self, cycles: int) -> None:
        self.cycles = cycles
        self._layouts: dict[Axis, Layout] = {}

    def __getitem__(self, axis: Axis) -> Layout:
        if axis not in self._layouts:
            # Each lane above has groups of its own below, which keeps the routing local.
            above = (
                [[*lane.elements.values()] for lane in self[axis.parent].lanes]
                if axis.parent
                else [[0]]
            )
            groups = (group for parents in above for group in self._groups(axis, parents))
            self._layouts[axis] = Layout(tuple(groups))
        return self._layouts[axis]

    def beats(self, outputs: int) -> int:
        """A forecast leaves in equal beats."""
        return max(n for n in range(1, min(outputs, self.cycles) + 1) if outputs % n == 0)

    def _groups(self, axis: Axis, parents: list[int]) -> list[Group]:
        counts = [axis.counts[parent] for parent in parents]
        best: tuple[float, int, list[list[int]]] | None = None
        for lanes in range(-(-max(counts) // self.cycles), max(counts) + 1):
            if best and lanes >= best[0]:
                break
            deal = self._deal([-(-count // lanes) for count in counts])
            # A group brings its own accumulator and multiplexer input.
            cost = sum(min(lanes, max(counts[i] for i in hand)) + 0.5 for hand in deal)
            if not best or cost < best[0]:
                best = cost, lanes, deal
        assert best
        return [_group(axis, [parents[i] for i in hand], best[1]) for hand in best[2]]

    def _deal(self, lengths: list[int]) -> list[list[int]]:
        """Give each job, in order, to the least busy of the fewest groups that finish in time."""
        count = -(-sum(lengths) // self.cycles)
        while True:
            loads = [(0, group) for group in range(count)]
            hands: list[list[int]] = [[] for _ in loads]
            for job, length in enumerate(lengths):
                load, group = loads[0]
                heapq.heapreplace(loads, (load + length, group))
                hands[group].append(job)
            if max(loads)[0] <= self.cycles:
                return hands
            count += 1


def _group(axis: Axis, parents: list[int], width: int) -> Group:
    lanes: list[dict[int, int]] = [{} for _ in range(width)]
    segments, step = [], 0
    for parent in parents:
        start, count = int(axis.starts[parent]), axis.counts[parent]
        for child in range(count):
            lanes[child % width][step + child // width] = start + child
        segments.append(Segment(parent, step, step + (count - 1) // width))
        step = segments[-1].last + 1
    return Group(tuple(Lane(lane) for lane in lanes if lane), tuple(segments))
