"""Writes the line and its learned correction as a model's part, pruned and in the data's units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.families.projected.additive import LABELS, AdditiveRules
from fis_hw.model.families.projected.directions import ProjectedRules
from fis_hw.model.families.projected.joint import JointRules
from fis_hw.model.part import Part, Tap
from fis_hw.support.arrays import Floats, Ints
from fis_hw.train.auto.descent import Parameters, WhitenedSet
from fis_hw.train.auto.forms import BACKGROUND_STRENGTH, Additive, Joint
from fis_hw.train.auto.linear import Line
from fis_hw.train.auto.pruning import pruned_line
from fis_hw.train.auto.windows import Windows

_SAMPLE = 2000
_NUDGE = 0.01


@dataclass(frozen=True, eq=False)
class Assembly:
    """The making of parts. `errors` are the model's mean squares by horizon, against which a slope
    earns its place.
    """

    windows: Windows
    active: Ints
    whitened: WhitenedSet
    errors: Floats
    sparse: bool

    def part(self, line: Line, form: Additive | Joint | None, learned: Parameters) -> Part:
        if form is None:
            return self._on_lags(self._pruned(line, self.errors), None, {})
        line = Line(*map(np.add, line, self._unwhitened(learned["slopes"], 0)))
        if isinstance(form, Joint) and form.on_lags:
            return self._on_lags(self._pruned(line, self.errors), form, learned)

        # The line and the directions each get half of what pruning may cost.
        line = self._pruned(line, self.errors / 2)
        directions = self._unwhitened(learned["directions"], learned["offsets"][:, 0])
        outputs = self.windows.units[0] * learned["outputs"]
        part: ProjectedRules
        if isinstance(form, Additive):
            singletons = outputs.reshape(len(outputs), -1, LABELS).tolist()
            part = AdditiveRules(**self._projected(line, directions), singletons=singletons)
        else:
            terms = np.pad(outputs.reshape(len(outputs), form.rules, -1), ((0, 0), (0, 1), (0, 0)))
            taps = [Tap(k, 0) for k in range(len(form.first))]
            rules = _rules(taps, *_premises(learned), terms[..., 0], terms[..., 1:])
            part = JointRules(**self._projected(line, directions), rules=rules)

        z = part.project(self._sample)
        if isinstance(part, JointRules):
            part = part.replace(shares=part.rules.weights(z).mean(axis=1).tolist())
        directions = self._pruned(directions, self._allowances(part, z))
        used = self._used(line.slopes.any(axis=1) | directions.slopes.any(axis=1))
        return part.replace(**self._projected(line, directions, used))

    def _on_lags(self, line: Line, form: Joint | None, learned: Parameters) -> GaussianRules:
        """Rules from low to high, and last the line itself, which ignores every input."""
        count = 1 + (form.rules if form else 0)
        constants = np.repeat(line.constants[:, None], count, axis=1)
        slopes = np.repeat(line.slopes.T[:, None], count, axis=1)
        centres = np.zeros(slopes.shape[1:])
        sigmas, order = np.full_like(centres, np.inf), [0]
        if form:
            read, middle = self.active[list(form.on_lags)], self.whitened.middle[list(form.on_lags)]
            terms = learned["outputs"].reshape(len(constants), form.rules, -1)
            constants[:, :-1] += terms[..., 0] - terms[..., 1:] @ middle
            slopes[:, :-1, read] += terms[..., 1:]
            centres[:, read], sigmas[:, read] = _premises(learned)
            centres[:, read] += middle
            order = [*np.argsort(centres[:-1, read[0]], kind="stable"), count - 1]
        means, units = self._scales
        constants, slopes = self._in_data_units(constants, slopes)
        used = self._used(slopes.any(axis=(0, 1)) | np.isfinite(sigmas).any(axis=0))
        part = _rules(
            [self.windows.taps[tap] for tap in used],
            (means + units * centres)[order][:, used],
            (units * sigmas)[order][:, used],
            constants[:, order],
            slopes[:, order][..., used],
        )
        return part.replace(shares=part.weights(self._sample[:, used]).mean(axis=1).tolist())

    def _projected(self, line: Line, directions: Line, used: Any = slice(None)) -> dict[str, Any]:
        means, units = self._scales
        constants, slopes = self._in_data_units(line.constants, line.slopes.T)
        weights = directions.slopes.T / units
        return {
            "taps": np.array(self.windows.taps)[used].tolist(),
            "constants": constants.tolist(),
            "slopes": slopes[:, used].tolist(),
            "offsets": (directions.constants - weights @ means).tolist(),
            "directions": weights[:, used].tolist(),
        }

    def _allowances(self, part: ProjectedRules, z: Floats) -> Floats:
        """For each direction, the mean square change that takes its share of the model's error."""
        at, count = part.correction(z), z.shape[1]
        changes = [part.correction(z + nudge) - at for nudge in _NUDGE * np.eye(count)]
        steepness = np.square(changes).mean(axis=1) / (_NUDGE * self.windows.units[0]) ** 2
        return 1 / (2 * count * (steepness / self.errors).mean(axis=1) + 1)

    def _unwhitened(self, weights: Floats, offsets: Floats | float) -> Line:
        slopes = np.zeros((len(self.windows.taps), len(weights)))
        slopes[self.active] = (weights @ self.whitened.whitening).T
        return Line(offsets - self.whitened.middle @ slopes[self.active], slopes)

    def _pruned(self, line: Line, mean_squares: Floats) -> Line:
        return pruned_line(line, self.windows, mean_squares) if self.sparse else line

    def _used(self, needed: Any) -> Ints:
        # Even a constant has to name a tap.
        return np.flatnonzero(needed | (not self.sparse)) if needed.any() else np.array([0])

    def _in_data_units(self, constants: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        (means, units), windows = self._scales, self.windows
        slopes = slopes * (windows.units[0] / units)
        return windows.means[0] + windows.units[0] * constants - slopes @ means, slopes

    @property
    def _scales(self) -> tuple[Floats, Floats]:
        return self.windows.means[self.windows.columns], self.windows.units[self.windows.columns]

    @property
    def _sample(self) -> Floats:
        means, units = self._scales
        return means + units * self.windows.x[:: 1 + len(self.windows) // _SAMPLE]


def _premises(learned: Parameters) -> tuple[Floats, Floats]:
    """Centres and sigmas, with the background rule last."""
    last = (0, 1), (0, 0)
    sigmas = np.pad(np.exp(-learned["sharpness"]), last, constant_values=np.inf)
    return np.pad(learned["centres"], last), sigmas


def _rules(
    taps: list[Tap], centres: Floats, sigmas: Floats, constants: Floats, slopes: Floats
) -> GaussianRules:
    local = len(centres) - 1
    return GaussianRules(
        taps=tuple(taps),
        conjunction="product" if local else "min",
        centres=centres.tolist(),
        sigmas=np.where(np.isfinite(sigmas), sigmas, np.array(None)).tolist(),
        strengths=(*[1.0] * local, BACKGROUND_STRENGTH) if local else None,
        constants=constants.tolist(),
        slopes=slopes.tolist(),
    )
