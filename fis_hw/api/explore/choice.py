"""Decides which points meet the goal, which of them to route, and which to recommend."""

import tempfile
from collections.abc import Callable, Sequence
from math import inf
from pathlib import Path

from fis_hw.api.explore.plan import Goal
from fis_hw.api.explore.points import Point, front_of
from fis_hw.api.generate import generate
from fis_hw.api.synth import synth
from fis_hw.devices.catalogue import Device
from fis_hw.errors import CheckError
from fis_hw.rtl.sizing import NAMED_SHARE
from fis_hw.support.progress import log
from fis_hw.support.text import counted
from fis_hw.synthesis.flows import flow_for
from fis_hw.synthesis.results import Synthesis
from fis_hw.synthesis.tools import YOSYS

# Errors within this share of the lowest count as equal, and the smallest design wins.
AS_GOOD = 0.01
# A model that hasn't been routed yet may beat those that have by this factor.
_HOPE = 1.15

Router = Callable[[Point], Synthesis]


def missing_tool(device: Device) -> str | None:
    """What keeps designs for this device from being measured, if anything."""
    for program in (YOSYS, flow_for(device).placer):
        if program and not program.locate():
            return f"{program.name} is missing. Get it with: {program.install}"
    return None


def route(point: Point, *, device: Device, reloadable: bool) -> Synthesis:
    """Measure the very HDL that the point's command generates."""
    with tempfile.TemporaryDirectory(prefix="fis-hw-") as scratch:
        folder = Path(scratch, point.name)
        generate(
            point.fixed,
            folder,
            hdl="verilog",
            cycles=point.cycles,
            device=device.name,
            reloadable=reloadable,
        )
        return synth(folder)


class Choice:
    """What is known of the points. Each route adds to that, and may change the front."""

    def __init__(self, points: Sequence[Point], goal: Goal) -> None:
        self.points, self.goal = points, goal
        self.routed: dict[Point, Synthesis] = {}
        self.failed: dict[Point, str] = {}

    def measure(self, router: Router) -> None:
        while (done := len(self.routed) + len(self.failed)) < self.goal.routes:
            if not (point := self._next(last=done == self.goal.routes - 1)):
                break
            log.info(
                "Routing point %d (%d of at most %d)", point.number, done + 1, self.goal.routes
            )
            try:
                self.routed[point] = router(point)
            except CheckError as error:
                # The last line names logs in a folder that is gone.
                self.failed[point] = " ".join(str(error).rsplit("\n", 1)[0].split())
                log.warning("could not route point %d: %s", point.number, self.failed[point])

    @property
    def front(self) -> list[Point]:
        return front_of(point for point in self.points if not self.obstacle(point))

    @property
    def recommended(self) -> Point | None:
        """Wherever the tools have run, it is a point that they have passed."""
        best = self._best_value(self.front) if self.goal.rate or self.goal.max_rmse else None
        if best and (self.routed or self.failed) and best not in self.routed:
            return self._best_value(front_of(self._confirmed))
        return best

    @property
    def assumed_mhz(self) -> float | None:
        """The clock taken on trust, where routing has found none."""
        if not self.goal.named_device or self._clocks:
            return None
        return self.goal.clock or float(self.goal.device.family.assumed_mhz)

    def obstacle(self, point: Point) -> str | None:
        """Why the point is ruled out, or is expected to be."""
        goal = self.goal
        if goal.max_rmse and point.rmse > goal.max_rmse:
            return "too inexact"
        if goal.cycles and point.cycles > goal.cycles:
            return "too slow"
        if point in self.failed:
            return "not routable"
        if not self._fits(point):
            return "too large"
        if goal.clock and point in self.routed and self._fmax(point) < goal.clock:
            return "misses the clock"
        return "too slow" if goal.rate and self.rate(point) < goal.rate else None

    def rate(self, point: Point) -> float:
        """Samples a second, at the goal's clock or else the highest that the point may reach."""
        return (self.goal.clock or self._fmax(point)) * 1e6 / point.cycles

    @property
    def problem(self) -> str | None:
        """Why there is no answer, and what would help."""
        goal, name = self.goal, self.goal.device.name
        if self._confirmed if self.routed or self.failed else self.front:
            return None
        exact = [point for point in self.points if point.rmse <= (goal.max_rmse or inf)]
        if not exact:
            best = min(self.points, key=lambda point: point.rmse)
            return (
                f"no design has an RMSE of at most {goal.max_rmse:g}. The best, point "
                f"{best.number}, has {best.rmse:#.4g}.\nRaise --max-rmse, or try more --rules."
            )
        fitting = [point for point in exact if self._fits(point)]
        if not fitting:
            smallest = min(exact, key=lambda point: point.area)
            size = self.routed.get(smallest, smallest.estimate)
            return (
                f"no design fits the {name}. The smallest, point {smallest.number}, takes "
                f"{size.luts:,} LUTs, {counted(size.dsps, 'DSP')} and "
                f"{counted(size.block_rams, 'block RAM')}.\n"
                "Lower --rules, --max-lag or --horizon, or name a larger --device."
            )
        if self.front and not goal.rate and not goal.clock:
            return None
        if self.front and not self._clocks:
            return f"no design that was tried could be routed on the {name}.\nRaise --route."
        known = [point for point in fitting if point in self.routed] or fitting
        if goal.clock and self._clocks and max(self._clocks) < goal.clock:
            return (
                f"no routed design reaches {goal.clock:g} MHz on the {name}. The fastest reaches "
                f"{max(self._clocks):g} MHz.\nLower --clock, or name a faster --device."
            )
        fastest = max(known, key=self.rate)
        if goal.rate and self.rate(fastest) < goal.rate:
            clock = self.rate(fastest) * fastest.cycles / 1e6
            basis = "given" if goal.clock else "routed" if self._clocks else "assumed"
            return (
                f"no design gives {goal.rate:,.10g} samples a second on the {name}. The fastest "
                f"{'tried' if self.routed else 'that fits'}, point {fastest.number}, gives "
                f"{self.rate(fastest):,.0f} at the {basis} {clock:g} MHz.\n"
                f"Lower --rate, {'raise --clock, ' * bool(goal.clock)}or name a faster --device."
            )
        return (
            f"no design that was tried fits the {name} and is fast enough.\n"
            f"Raise {'--cycles' if goal.cycles else '--route'}, or name a larger --device."
        )

    @property
    def _confirmed(self) -> list[Point]:
        return [point for point in self.routed if not self.obstacle(point)]

    @property
    def _clocks(self) -> list[float]:
        return [result.fmax_mhz for result in self.routed.values() if result.fmax_mhz]

    def _fits(self, point: Point) -> bool:
        if point in self.routed:
            return self.routed[point].fits
        share = 1 if self.goal.routes else NAMED_SHARE
        return not self.goal.named_device or point.estimate.fits(self.goal.device, share)

    def _fmax(self, point: Point) -> float:
        """As routed. Before that, the same model's other foldings have much the same."""
        clocks = {each: result.fmax_mhz for each, result in self.routed.items() if result.fmax_mhz}
        if point in clocks:
            return clocks[point]
        alike = [clock for each, clock in clocks.items() if each.file == point.file]
        return self.assumed_mhz or max(alike, default=_HOPE * max(self._clocks, default=0))

    def _next(self, *, last: bool) -> Point | None:
        """The point that would be recommended comes first, then an even spread of the front."""
        front, tried = self.front, self.routed.keys() | self.failed.keys()
        if not self._confirmed and (not front or (last and tried)):
            return None if (safest := self._safest(front)) in tried else safest
        if (best := self._best_value(front)) not in tried:
            return best
        done = [index for index, point in enumerate(front) if point in tried]
        gaps = {point: min(abs(index - i) for i in done) for index, point in enumerate(front)}
        farthest = max(front, key=gaps.__getitem__)
        return None if farthest in tried else farthest

    def _safest(self, front: Sequence[Point]) -> Point | None:
        """The best chance before giving up: the fastest if speed is in doubt, or the smallest."""
        goal = self.goal
        too_slow = not front or any(self.obstacle(point) == "too slow" for point in self.routed)
        if not (too_slow and goal.rate and not goal.clock):
            return front[0] if front else None
        hopeful = (
            point
            for point in self.points
            if self._fits(point)
            and point not in self.failed
            and point.rmse <= (goal.max_rmse or inf)
            and point.cycles <= (goal.cycles or inf)
        )
        return min(hopeful, key=lambda point: (point.cycles, point.area), default=None)

    def _best_value(self, front: Sequence[Point]) -> Point | None:
        limit = self.goal.max_rmse
        return next((p for p in front if p.rmse <= (limit or (1 + AS_GOOD) * front[-1].rmse)), None)
