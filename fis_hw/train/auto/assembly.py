"""Fits method auto's chosen model to all the windows, prunes it, and writes it as rules."""

import numpy as np

from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.support.arrays import Floats, Ints
from fis_hw.train.auto.linear import Line
from fis_hw.train.auto.local import LocalRules
from fis_hw.train.auto.premises import BACKGROUND_STRENGTH, Premises
from fis_hw.train.auto.pruning import prune
from fis_hw.train.auto.ridge import gram_of_known, ridge
from fis_hw.train.auto.scores import NEGLIGIBLE
from fis_hw.train.auto.search import Builder, RulesCandidate
from fis_hw.train.auto.windows import Windows

# Slopes pay the same price as rules: a negligible share of the error for each doubling.
_WORTH = NEGLIGIBLE / np.log(2)
_MOST_PRUNED_TOGETHER = 512


def pruned_line(line: Line, windows: Windows, mean_squares: Floats) -> Line:
    """The line with fewer slopes, and nearly the same forecasts even a whole range away."""
    means = windows.x.mean(axis=0)
    centred, drift = windows.x - means, windows.spans[0] * (windows.columns == 0)
    metric = centred.T @ centred / len(windows) + np.outer(drift, drift)
    slopes = line.slopes.copy()
    for horizon, error in enumerate(mean_squares):
        used = np.flatnonzero(slopes[:, horizon])
        # A change of slope costs something even where the data can't tell the taps apart.
        steadying = (error / len(windows) + 1e-12 * metric.max()) * np.eye(len(used))
        inverse = np.linalg.inv(metric[np.ix_(used, used)] + steadying)
        optional = np.ones(len(used), np.bool_)
        slopes[used, horizon] = prune(slopes[used, horizon], inverse, _WORTH * error, optional)
    return Line(line.constants + means @ (line.slopes - slopes), slopes)


def line_alone(line: Line, windows: Windows) -> GaussianRules:
    taps = len(windows.taps)
    return _in_data_units(
        windows,
        centres=np.zeros((1, taps)),
        sigmas=np.full((1, taps), np.inf),
        constants=line.constants[:, None],
        slopes=line.slopes.T[:, None],
    ).replace(shares=(1.0,))


def line_with_rules(
    line: Line, background: Line, windows: Windows, active: Ints, chosen: RulesCandidate, seed: int
) -> GaussianRules:
    """Local rules on the taps `active`, from low to high, and last the pruned line."""
    # Rules correct the line as validated, unless they would inherit slopes that they can't prune.
    line = line if len(active) == len(windows.taps) else background
    rest = windows.less(line.forecast(windows.x)).with_taps(active)
    builder = Builder(rest, seed)
    rules, lessons = builder.build(chosen.recipe), builder.lessons(chosen.recipe)
    premises, count = rules.premises, chosen.recipe.rules
    constants = np.repeat(line.constants[:, None], count, axis=1)
    slopes = np.repeat(line.slopes.T[:, None], count, axis=1)
    constants[:, -1], slopes[:, -1] = background.constants, background.slopes.T
    more_constants, more_slopes = _corrections(rules, lessons, chosen)
    constants[:, :-1] += more_constants
    slopes[:, :-1, active] += more_slopes
    constants[:, :-1], slopes[:, :-1, active] = _pruned_rules(
        constants[:, :-1], slopes[:, :-1, active], lessons.x, premises, chosen
    )
    centres = np.zeros((count, len(windows.taps)))
    sigmas = np.full_like(centres, np.inf)
    centres[:-1, active[premises.inputs]] = premises.centres
    sigmas[:-1, active[premises.inputs]] = premises.sigmas
    order = [*np.argsort(centres[:-1, active[premises.inputs].min()], kind="stable"), count - 1]
    shares = premises.weights(premises.distances(rest.x)).mean(axis=1)
    shares = np.append(shares, 1 - shares.sum())
    return _in_data_units(
        windows, centres[order], sigmas[order], constants[:, order], slopes[:, order]
    ).replace(
        conjunction=premises.conjunction,
        strengths=(*[1.0] * (count - 1), BACKGROUND_STRENGTH),
        shares=shares[order].tolist(),
    )


def without_unused_taps(part: GaussianRules) -> GaussianRules:
    slopes = np.array(part.slopes)
    needed = slopes.any(axis=(0, 1)) | np.isfinite(part.sigma_array()).any(axis=0)
    # Even a constant has to name a tap.
    used = np.flatnonzero(needed).tolist() or [0]
    return part.replace(
        taps=[part.taps[tap] for tap in used],
        centres=[[rule[tap] for tap in used] for rule in part.centres],
        sigmas=[[rule[tap] for tap in used] for rule in part.sigmas],
        slopes=slopes[..., used].tolist() if slopes.any() else None,
    )


def _corrections(rules: LocalRules, rest: Windows, chosen: RulesCandidate) -> tuple[Floats, Floats]:
    """`constants[horizon, rule]` and `slopes[horizon, rule, tap]`."""
    features = rest.emphasised(rules.features(rest.x))
    gram, moments = features.T @ features, rest.emphasised(rest.y).T @ features
    each = [
        rules.corrections(trust * ridge(gram_of_known(gram, features, known), moment, penalty))
        for known, moment, penalty, trust in zip(
            rest.known.T, moments, chosen.penalties, chosen.trust, strict=True
        )
    ]
    constants, slopes = zip(*each, strict=True)
    return np.array(constants), np.array(slopes)


def _pruned_rules(
    constants: Floats, slopes: Floats, x: Floats, premises: Premises, chosen: RulesCandidate
) -> tuple[Floats, Floats]:
    weights = premises.weights(premises.distances(x))
    anchors = weights @ x / weights.sum(axis=1, keepdims=True)
    values = np.dstack([constants + (slopes * anchors).sum(axis=2), slopes])
    rules, terms = values.shape[1:]
    groups = np.array_split(np.arange(rules), -(-rules * terms // _MOST_PRUNED_TOGETHER))
    worths = _WORTH * len(x) * chosen.mean_squares / len(groups)
    for group in groups:
        features = np.hstack(
            [weights[i, :, None] * np.insert(x - anchors[i], 0, 1, axis=1) for i in group]
        )
        gram = features.T @ features
        optional = np.arange(len(gram)) % terms > 0
        # The penalty keeps the slopes that remain from growing to make up for the others.
        steadying = np.minimum(chosen.penalties, 1)
        for penalty in np.unique(steadying):
            inverse = np.linalg.inv(gram + penalty * np.eye(len(gram)))
            for horizon in np.flatnonzero(steadying == penalty):
                kept = prune(values[horizon, group].ravel(), inverse, worths[horizon], optional)
                values[horizon, group] = kept.reshape(-1, terms)
    return values[..., 0] - (values[..., 1:] * anchors).sum(axis=2), values[..., 1:]


def _in_data_units(
    windows: Windows, centres: Floats, sigmas: Floats, constants: Floats, slopes: Floats
) -> GaussianRules:
    means, units = windows.means[windows.columns], windows.units[windows.columns]
    slopes = slopes * (windows.units[0] / units)
    return GaussianRules(
        taps=windows.taps,
        centres=(means + units * centres).tolist(),
        sigmas=np.where(np.isfinite(sigmas), units * sigmas, np.array(None)).tolist(),
        constants=(windows.means[0] + windows.units[0] * constants - slopes @ means).tolist(),
        slopes=slopes.tolist(),
    )
