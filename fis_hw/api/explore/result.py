"""What `explore` found, and how it reads."""

import csv
import io
import shlex
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from fis_hw.api.explore.choice import AS_GOOD, Choice
from fis_hw.api.explore.points import Point
from fis_hw.api.explore.sweep import Skipped
from fis_hw.files.ledger import TABLE
from fis_hw.scoring.scores import Evaluation
from fis_hw.support.text import counted, format_table

PLOT = "front.png"
_SIZES = ("luts", "dsps", "block_rams")


@dataclass(frozen=True)
class Exploration:
    """The result of `explore`. `rows` counts the fitting, validation and held-back rows.
    `baselines` are validation RMSEs.

    `evaluation` is the recommended point's, on the held-back rows. `problem` is None unless no
    design meets the goal.
    """

    folder: Path
    rows: dict[str, int]
    baselines: dict[str, float]
    skipped: tuple[Skipped, ...]
    evaluation: Evaluation | None
    _choice: Choice = field(repr=False)
    _reloadable: bool = field(repr=False)

    @property
    def points(self) -> tuple[Point, ...]:
        return tuple(self._choice.points)

    @property
    def front(self) -> tuple[Point, ...]:
        return tuple(self._choice.front)

    @property
    def recommended(self) -> Point | None:
        return self._choice.recommended

    @property
    def problem(self) -> str | None:
        return self._choice.problem

    def to_dict(self) -> dict[str, Any]:
        choice, goal = self._choice, self._choice.goal
        return {
            "device": goal.device.name,
            "rate": goal.rate,
            "max_rmse": goal.max_rmse,
            "clock_mhz": goal.clock,
            "assumed_mhz": choice.assumed_mhz if goal.rate else None,
            "rows": self.rows,
            "baselines": self.baselines,
            "points": [
                {
                    **_identity(point),
                    "max_loss": point.max_loss,
                    "estimate": asdict(point.estimate),
                    "synth": choice.routed[point].to_dict() if point in choice.routed else None,
                    "ruled_out": choice.obstacle(point),
                    "fixed": str(self.folder / point.file),
                    "command": self._command(point, self.folder),
                }
                for point in self.points
            ],
            "front": [point.number for point in self.front],
            "recommended": self.recommended and self.recommended.number,
            "evaluation": self.evaluation and self.evaluation.to_dict(),
            "skipped": [asdict(each) for each in self.skipped],
            "problem": self.problem,
        }

    def to_csv(self) -> str:
        """What points.csv holds. Its commands run inside the folder, so that it can move."""
        choice, front = self._choice, self.front
        rows = [
            {
                **_identity(point),
                **asdict(point.estimate),
                "fmax_mhz": choice.routed[point].fmax_mhz if point in choice.routed else None,
                "on_front": int(point in front),
                "ruled_out": choice.obstacle(point),
                "command": self._command(point, Path()),
                "max_loss": point.max_loss,
            }
            for point in self.points
        ]
        table = csv.DictWriter(text := io.StringIO(), rows[0], lineterminator="\n")
        table.writeheader()
        table.writerows(rows)
        return text.getvalue()

    def _command(self, point: Point, folder: Path) -> str:
        paths = (str(folder / name) for name in (point.file, point.name))
        fixed, core = (f"./{path}" if path.startswith("-") else path for path in paths)
        words = ["fis-hw", "generate", fixed, "-o", core, "--cycles", str(point.cycles)]
        if device := self._choice.goal.named_device:
            words += ["--device", device.name]
        return shlex.join(words + ["--reloadable"] * self._reloadable)

    def __str__(self) -> str:
        sections = (self._advice(), self._overview(), self._front(), self._routes())
        return "\n\n".join(filter(None, map("\n".join, sections)))

    def _overview(self) -> Iterator[str]:
        rows, models = self.rows, len({point.file for point in self.points})
        yield (
            f"Fitted on {counted(rows['fitting'], 'row')}, compared on the next "
            f"{rows['validation']:,}, with {rows['held_back']:,} held back."
        )
        yield (
            f"{counted(len(self.points), 'design')} from {counted(models, 'fixed-point model')}: "
            f"see {self.folder / TABLE} and {self.folder / PLOT}."
        )
        yield from (f"Skipped {each.design}: {each.reason}" for each in self.skipped)

    def _front(self) -> Iterator[str]:
        goal, front = self._choice.goal, self.front
        if not front:
            return
        limits = ["fit"] * bool(goal.named_device)
        limits += ["may be fast enough"] * bool(goal.rate or goal.cycles or goal.clock)
        limits += ["are exact enough"] * bool(goal.max_rmse)
        among = f", among designs that {' and '.join(limits)}" if limits else ""
        yield f"The front, by the estimate for {goal.device.name}{among}:"
        rows = [["point", "method", "rules", "bits for", "clocks", "LUTs", "DSPs", "RAMs", "area"]]
        rows[0].append("RMSE")
        for point in front:
            aim = f"loss {point.max_loss:g}" if point.max_loss else f"tolerance {point.tolerance:g}"
            rows.append([str(point.number), point.method, str(point.rules), aim])
            rows[-1] += [str(point.cycles), *_sizes(point.estimate)]
            rows[-1] += [f"{point.area:.1%}", f"{point.rmse:#.4g}"]
        rows += [["", name, *[""] * 7, f"{rmse:#.4g}"] for name, rmse in self.baselines.items()]
        yield format_table(rows, "><" + ">" * 8)
        yield "Area is the mean share of the LUTs, DSPs and block RAMs. Clocks are for one sample."
        yield ""
        yield from (self._command(point, self.folder) for point in front)

    def _routes(self) -> Iterator[str]:
        choice, goal = self._choice, self._choice.goal
        if choice.routed:
            placed = choice.assumed_mhz is None
            yield f"{'Routed' if placed else 'Synthesised, with no clock rate found'}:"
            rows = [["point", "clocks", "LUTs", "DSPs", "RAMs", "MHz", "samples a second", ""]]
            for point, result in sorted(choice.routed.items(), key=lambda pair: pair[0].area):
                speed = ["-", "-"]
                if result.fmax_mhz:
                    speed = [f"{result.fmax_mhz:.1f}", f"{result.samples_per_second:,.0f}"]
                rows.append([str(point.number), str(point.cycles), *_sizes(result), *speed])
                rows[-1].append(choice.obstacle(point) or "")
            yield format_table(rows, ">" * 7 + "<")
            yield from dict.fromkeys(
                note for result in choice.routed.values() for note in result.notes if "DSP" in note
            )
        for point, reason in choice.failed.items():
            yield f"Point {point.number} could not be routed: {reason}"
        left = [str(point.number) for point in self.front if point not in choice.routed]
        if goal.routes and left:
            yield f"On the front but not routed: {', '.join(left)}. Raise --route for more."
        elif goal.named_device and not goal.routes:
            yield "Nothing was routed, so every size is an estimate."

    def _advice(self) -> Iterator[str]:
        choice, goal, point = self._choice, self._choice.goal, self.recommended
        if not (goal.rate or goal.max_rmse):
            yield "For a recommendation, give --max-rmse, or --device and --rate."
        if not point:
            return
        aims = [f"{goal.rate:,.10g} samples a second"] if goal.rate else []
        aims += [f"an RMSE of at most {goal.max_rmse:g}"] if goal.max_rmse else []
        yield (
            f"Recommended for {' and '.join(aims)} on the {goal.device.name}: point "
            f"{point.number}, {point.method} with {counted(point.rules, 'rule')}."
        )
        among = "routed design" if point in choice.routed and not choice.assumed_mhz else "design"
        near = "" if goal.max_rmse else f", within {AS_GOOD:.0%} of the best RMSE"
        yield f"It is the smallest {among} that qualifies{near}."
        if goal.rate:
            rate = choice.rate(point)
            clock = "your" if goal.clock else "an assumed" if choice.assumed_mhz else "its routed"
            mhz = rate * point.cycles / 1e6
            yield f"It gives {rate:,.0f} samples a second at {clock} {mhz:g} MHz."
            if choice.assumed_mhz:
                yield "That it reaches this clock is an assumption: no tool has timed it."
        else:
            yield f"Its RMSE is {point.rmse:#.4g}, at {counted(point.cycles, 'clock')} a sample."
        yield f"  {self._command(point, self.folder)}"
        yield ""
        if self.evaluation:
            yield f"Point {point.number} alone was scored on the held-back rows. {self.evaluation}"
        else:
            yield "No rows were held back, so it has no independent score."


def _identity(point: Point) -> dict[str, Any]:
    keys = ("number", "method", "rules", "tolerance", "cycles", "rmse", "area")
    return {key: getattr(point, key) for key in keys}


def _sizes(size: object) -> list[str]:
    return [f"{getattr(size, kind):,}" for kind in _SIZES]
