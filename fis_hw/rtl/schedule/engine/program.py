"""Gives each instruction its clock, and each stored value its address."""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from itertools import count

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.fixedpoint.graph.graph import Graph
from fis_hw.rtl.netlist.expressions import wrap
from fis_hw.rtl.netlist.netlist import Netlist, Section
from fis_hw.rtl.netlist.pipeline import Pipeline, Range, Timed
from fis_hw.rtl.netlist.products import Products, dsp_count
from fis_hw.rtl.schedule.engine.jobs import Instruction, Job, Jobs
from fis_hw.rtl.schedule.engine.scalars import Factors, Scalar, Scalars

# An instruction's time is the clock in which its operands stand in their registers. Its addresses
# are needed READ clocks before that. FINISH clocks after its product, its job's result is written.
READ = 2
FINISH = 3
# The sequencer and the history need this long for the first operand.
_START = 7
_SAMPLE_LEAD = 4


def span_of(scalars: Iterable[Scalar]) -> Range:
    ends = [end for scalar in scalars for end in (scalar.low, scalar.high)]
    return min(ends, default=0), max(ends, default=0)


class Program:
    """The engine's instructions, by clock. `ends` gives the time of each job's last instruction.
    Address 0 takes what isn't stored.
    """

    def __init__(
        self, graph: Graph, family: FpgaFamily, factors: Factors, most_dsps: int, limb: int = 0
    ) -> None:
        scalars = Scalars(graph, factors, limb)
        self.graph, self.elements = graph, scalars.elements
        self.jobs, self.clipped = Jobs(scalars), scalars.clipped
        products = [(i.a, i.b) for job in self.jobs.all for i in job.instructions if i.a]
        self.factors = span_of(a for a, _ in products), span_of(b for _, b in products)
        self.dsps = dsp_count(*self.factors, family.dsp_bits, square=False)
        self.dsps *= self.dsps <= most_dsps
        self.product_latency = self._product_latency(family)
        self.instructions: dict[int, Instruction] = {}
        self.ends: dict[Job, int] = {}
        self._schedule()
        self.addresses = self._allocate()
        # The next sample may arrive once the last one of this history has been asked for.
        self.period = max(self.instructions) + 1 - _SAMPLE_LEAD + READ
        # States are written within their own sample's period.
        updated = (
            self.ends[job] + self.product_latency + FINISH for job in self.jobs.updates.values()
        )
        self.period = max(self.period, max(updated, default=0) + 1)

    def _product_latency(self, family: FpgaFamily) -> int:
        netlist = Netlist(Section("", ""))
        a, b = (wrap(netlist.state("", 1 << 200, ""), *span) for span in self.factors)
        pipeline = Pipeline(netlist, "", family)
        return Products().multiply(pipeline, Timed(a, 0), Timed(b, 0), in_dsp=self.dsps > 0).time

    def _schedule(self) -> None:
        """Of the jobs whose operands will be ready, the first goes next."""
        stored, latency = self.jobs.stored, self.product_latency + FINISH + 1 + READ
        order = [*stored.values(), *filter(None, [self.jobs.flag])]
        missing = [{read for _, read in job.reads} for job in order]
        readers: dict[Scalar, list[int]] = defaultdict(list)
        for rank, reads in enumerate(missing):
            for read in reads:
                readers[read].append(rank)

        def earliest(job: Job) -> int:
            ready = (self.ends[stored[read]] + latency - position for position, read in job.reads)
            return max(ready, default=0)

        def place(job: Job, start: int) -> int:
            self.instructions.update(zip(count(start), job.instructions))
            self.ends[job] = start + len(job.instructions) - 1
            return self.ends[job] + 1

        waiting = [(0, rank) for rank, reads in enumerate(missing) if not reads]
        ready: list[int] = []
        time = _START
        while waiting or ready:
            time = time if ready else max(time, waiting[0][0])
            while waiting and waiting[0][0] <= time:
                heapq.heappush(ready, heapq.heappop(waiting)[1])
            job = order[heapq.heappop(ready)]
            time = place(job, time)
            for rank in readers[job.result] if job is not self.jobs.flag else ():
                missing[rank].remove(job.result)
                if not missing[rank]:
                    heapq.heappush(waiting, (earliest(order[rank]), rank))
        for job in self.jobs.updates.values():
            time = place(job, max(time, earliest(job)))
        results = self.jobs.results
        time = max(time, *(earliest(job) - position for position, job in enumerate(results)))
        for job in results:
            time = place(job, time)

    def _allocate(self) -> dict[Scalar, int]:
        """An address is used again once its value has been read for the last time."""
        last = {each: t for t, i in self.instructions.items() for each in (i.a, i.b)}
        addresses = {state: address for address, state in enumerate(self.jobs.updates, 1)}
        first = len(addresses) + 1
        held: list[tuple[int, int]] = []
        for job in sorted(self.jobs.stored.values(), key=self.ends.__getitem__):
            is_free = held and held[0][0] <= self.ends[job]
            addresses[job.result] = heapq.heappop(held)[1] if is_free else len(held) + first
            heapq.heappush(held, (last[job.result], addresses[job.result]))
        return addresses
