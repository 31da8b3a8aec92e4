"""The scheme of both Pouzols papers: for each horizon, choose lags, then grow and tune rules.

A method supplies the untuned rule bases, simplest first. The delta test says when to stop.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.part import Tap
from fis_hw.support.arrays import Floats
from fis_hw.support.progress import progress
from fis_hw.support.text import counted
from fis_hw.support.threads import in_threads
from fis_hw.train.optimisers.conjugate import scaled_conjugate_gradient
from fis_hw.train.optimisers.marquardt import levenberg_marquardt
from fis_hw.train.optimisers.rprop import rprop
from fis_hw.train.pouzols.selection import Selection, select_inputs
from fis_hw.train.pouzols.singletons import WIDEST_SIGMA, Rules, SingletonError
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

# From `x[row, tap]`, `y[row]` and a seed to rule bases, simplest first.
Candidates = Callable[[Floats, Floats, tuple[int, ...]], Iterable[Rules]]

WINDOWS_A_RULE = 2


def fit_each_horizon(
    problem: Problem, settings: Settings, candidates: Candidates, tuner: str
) -> list[GaussianRules]:
    selections = select_inputs(problem, keep_all=settings.lags_fixed, seed=settings.seed)

    def fit_horizon(task: tuple[int, Selection]) -> GaussianRules:
        horizon, selection = task
        taps = tuple(problem.taps[index] for index in selection.inputs)
        x, y = problem.examples(horizon, taps)
        goal = 0.0 if settings.rules_fixed else acceptable_error(selection.delta, horizon)
        rules = first_acceptable(candidates(x, y, (settings.seed, horizon)), x, y, goal, tuner)
        return _to_part(rules, x, taps, problem)

    tasks = list(zip(problem.horizons, selections, strict=True))
    parts = []
    title = f"Fitting rules for {counted(len(tasks), 'horizon')}"
    with progress(title, len(tasks)) as advance:
        for part in in_threads(fit_horizon, tasks):
            parts.append(part)
            advance()
    return parts


def acceptable_error(delta: float, horizon: int) -> float:
    """The delta test with the margin that the authors' program, Xfuzzy, allows."""
    return (1 + min(0.9, 0.15 * max(horizon, 1))) * delta


def first_acceptable(
    candidates: Iterable[Rules], x: Floats, y: Floats, goal: float, tuner: str
) -> Rules:
    """The first candidate whose training error meets the goal once tuned, or else the best."""
    tried = []
    for start in candidates:
        rules, error = tune(start, x, y, goal, tuner)
        if error <= goal:
            return rules
        tried.append((error, rules))
    return min(tried, key=lambda result: result[0])[1]


def tune(start: Rules, x: Floats, y: Floats, goal: float, tuner: str) -> tuple[Rules, float]:
    """The tuned rules and their mean squared error."""
    if len(start.singletons) == 1:
        return lone_rule(x, y), float(y.var())
    error = SingletonError(x, y, len(start.singletons), start.labels)
    descend = {
        "rprop": partial(rprop, error),
        "lm": partial(levenberg_marquardt, error, error.normal_equations),
        "scg": partial(scaled_conjugate_gradient, error),
    }[tuner]
    tuned = descend(error.flatten(start), lower=error.lower, upper=error.upper, goal=goal)
    return error.unflatten(tuned.parameters), tuned.error


def lone_rule(x: Floats, y: Floats) -> Rules:
    """A lone rule is a constant, and the best constant is the mean."""
    centre = x.mean(axis=0, keepdims=True)
    return Rules(centre, np.full_like(centre, WIDEST_SIGMA), y.mean(keepdims=True))


def _to_part(rules: Rules, x: Floats, taps: tuple[Tap, ...], problem: Problem) -> GaussianRules:
    """The rules in the data's units, from the lowest forecast to the highest."""
    order = np.argsort(rules.singletons, kind="stable")
    centres, sigmas, singletons = (values[order] for values in rules[:3])
    scaled = GaussianRules(
        taps=taps,
        centres=centres.tolist(),
        sigmas=sigmas.tolist(),
        constants=(singletons.tolist(),),
    )
    inputs, target = [problem.columns[tap.column] for tap in taps], problem.columns[0]
    lows, highs = np.array([(column.low, column.high) for column in inputs]).T
    return scaled.replace(
        centres=np.minimum(lows + centres * (highs - lows), highs).tolist(),
        sigmas=(sigmas * (highs - lows)).tolist(),
        constants=[np.minimum(target.low + singletons * target.span, target.high).tolist()],
        shares=scaled.weights(x).mean(axis=1).tolist(),
    )
