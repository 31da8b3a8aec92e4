"""The clustering method of Pouzols and Barriga: one set of rules for each horizon."""

import numpy as np

from fis_hw.arrays import Floats
from fis_hw.errors import InputError
from fis_hw.model.gaussian import GaussianRules
from fis_hw.model.part import Tap
from fis_hw.progress import progress
from fis_hw.series.text import counted
from fis_hw.train.icfa import identify_icfa_f
from fis_hw.train.problem import Problem
from fis_hw.train.rprop import rprop
from fis_hw.train.selection import Selection, select_inputs
from fis_hw.train.settings import Settings
from fis_hw.train.singletons import WIDEST_SIGMA, Rules, SingletonError
from fis_hw.train.threads import in_threads

_WINDOWS_A_RULE = 2


def fit_cluster(problem: Problem, settings: Settings) -> list[GaussianRules]:
    counts = _affordable_counts(problem, settings)
    selections = select_inputs(problem, keep_all=settings.lags_fixed, seed=settings.seed)

    def fit_horizon(task: tuple[int, Selection]) -> GaussianRules:
        horizon, selection = task
        taps = tuple(problem.taps[index] for index in selection.inputs)
        x, y = problem.examples(horizon, taps)
        goal = 0.0 if settings.rules_fixed else acceptable_error(selection.delta, horizon)
        rules = fewest_rules(x, y, counts, goal, seed=(settings.seed, horizon))
        return _to_part(rules, x, taps, problem)

    tasks = list(zip(problem.horizons, selections, strict=True))
    parts = []
    with progress(f"Fitting rules for {counted(len(tasks), 'horizon')}", len(tasks)) as advance:
        for part in in_threads(fit_horizon, tasks):
            parts.append(part)
            advance()
    return parts


def acceptable_error(delta: float, horizon: int) -> float:
    """The delta test with the margin that the authors' program, Xfuzzy, allows."""
    return (1 + min(0.9, 0.15 * horizon)) * delta


def fewest_rules(x: Floats, y: Floats, counts: range, goal: float, seed: tuple[int, ...]) -> Rules:
    """The first count of rules whose training error meets the goal, or else the best."""
    tried = []
    for count in counts:
        rules, error = _fit(x, y, count, goal, np.random.default_rng([*seed, count]))
        if error <= goal:
            return rules
        tried.append((error, rules))
    return min(tried, key=lambda result: result[0])[1]


def _fit(
    x: Floats, y: Floats, count: int, goal: float, rng: np.random.Generator
) -> tuple[Rules, float]:
    if count == 1:
        # A lone rule is a constant, and the best constant is the mean.
        centre = x.mean(axis=0, keepdims=True)
        lone = Rules(centre, np.full_like(centre, WIDEST_SIGMA), y.mean(keepdims=True))
        return lone, float(y.var())
    error = SingletonError(x, y, count)
    start = identify_icfa_f(x, y, count, rng).flatten()
    tuned = rprop(error, start, lower=error.lower, upper=error.upper, goal=goal)
    return error.unflatten(tuned.parameters), tuned.error


def _affordable_counts(problem: Problem, settings: Settings) -> range:
    windows = len(problem.shared_examples()[0])
    most, counts = windows // _WINDOWS_A_RULE, settings.rule_counts
    if counts.start > most:
        raise InputError(
            f"--rules {counts.start} is too many for {counted(windows, 'training window')}.\n"
            f"Ask for at most {most}."
        )
    return range(counts.start, min(counts.stop, most + 1))


def _to_part(rules: Rules, x: Floats, taps: tuple[Tap, ...], problem: Problem) -> GaussianRules:
    """The rules in the data's units, from the lowest forecast to the highest."""
    order = np.argsort(rules.singletons, kind="stable")
    centres, sigmas, singletons = (values[order] for values in rules)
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
