"""NCSTAR after Bergmeir et al.: regimes are added for as long as a test asks for them."""

import numpy as np

from fis_hw.errors import InputError
from fis_hw.model.families.ncstar import Regimes, Transition
from fis_hw.support.arrays import Floats
from fis_hw.support.progress import progress
from fis_hw.support.text import counted
from fis_hw.support.threads import in_threads
from fis_hw.train.ncstar.error import RegimeError
from fis_hw.train.ncstar.linearity import remaining_nonlinearity
from fis_hw.train.ncstar.search import SEARCHES, Search
from fis_hw.train.problem import Problem, draw
from fis_hw.train.settings import Settings

_FIRST_LEVEL = 0.05
# The search's cost grows with the square of these two.
_MOST_TAPS = 32
_MOST_REGIMES = 32
_MOST_SEARCHED_WINDOWS = 4000
_WINDOWS_A_PARAMETER = 2
# Of the target's variance. What is left below this is rounding.
_EXACT = 1e-12


def fit_ncstar(problem: Problem, settings: Settings) -> list[Regimes]:
    counts = _affordable_counts(problem, settings)
    means, deviations = np.nanmean(problem.scaled, axis=0), np.nanstd(problem.scaled, axis=0)
    read = [tap.column for tap in problem.taps]
    lows, spans = np.array([(column.low, column.span) for column in problem.columns]).T

    def fit_horizon(horizon: int) -> Regimes:
        x, y = problem.examples(horizon, problem.taps)
        x, y = (x - means[read]) / deviations[read], (y - means[0]) / deviations[0]
        rows = draw(np.arange(len(x)), _MOST_SEARCHED_WINDOWS, settings.seed)
        rng = np.random.default_rng([settings.seed, horizon])
        genes, noise = build_regimes(x[rows], y[rows], counts, SEARCHES[settings.search], rng)
        error = RegimeError(x, y, noise)
        return _to_part(error, genes, problem, lows + spans * means, spans * deviations)

    parts, total = [], len(problem.horizons)
    title = f"Fitting regimes for {counted(total, 'horizon')}"
    with progress(title, total) as advance:
        for part in in_threads(fit_horizon, problem.horizons):
            parts.append(part)
            advance()
    return parts


def build_regimes(
    x: Floats, y: Floats, counts: range, search: Search, rng: np.random.Generator
) -> tuple[Floats, float]:
    """The transitions' genes for standardised data, and the noise that set their penalties."""
    genes, noise = np.empty(0), 0.0
    error = RegimeError(x, y, noise)
    for regimes in range(1, counts[-1]):
        fit = error.fit(genes)
        left = float(np.square(fit.residuals).mean())
        if regimes >= counts.start:
            level = _FIRST_LEVEL / 2 ** (regimes - 1)
            gradient = error.output_gradient(fit)
            if left < _EXACT or remaining_nonlinearity(fit.residuals, gradient, x) >= level:
                break
        noise = left
        error = RegimeError(x, y, noise)
        genes = search(error, genes, rng)
    return genes, noise


def _affordable_counts(problem: Problem, settings: Settings) -> range:
    taps, windows, counts = len(problem.taps), len(problem.shared_origins()), settings.rule_counts
    if taps > _MOST_TAPS:
        raise InputError(
            f"method ncstar uses every lag offered, and takes at most {_MOST_TAPS}, not {taps}.\n"
            "Lower --max-lag, or name the lags with --lags."
        )
    # A regime has taps + 1 parameters, and so has a transition.
    blocks = min(windows, _MOST_SEARCHED_WINDOWS) // (_WINDOWS_A_PARAMETER * (taps + 1))
    most = min(max((blocks + 1) // 2, 1), _MOST_REGIMES)
    if counts.start > most:
        raise InputError(
            f"--rules {counts.start} is too many for method ncstar with "
            f"{counted(windows, 'training window')} of {counted(taps, 'lag')}.\n"
            f"Ask for at most {most}."
        )
    return range(counts.start, min(counts.stop, most + 1))


def _to_part(
    error: RegimeError, genes: Floats, problem: Problem, means: Floats, deviations: Floats
) -> Regimes:
    """The model in the data's units. `means` and `deviations` standardised each column."""
    fit, read = error.fit(genes), [tap.column for tap in problem.taps]
    slopes = fit.coefficients[:, 1:] * (deviations[0] / deviations[read])
    constants = fit.coefficients[:, 0] * deviations[0] - (slopes * means[read]).sum(axis=1)
    constants[0] += means[0]
    transitions = []
    for steepness, threshold, direction in zip(*error.transitions(genes), strict=True):
        gains = direction / deviations[read]
        # An unbounded search can end on a negative steepness, which is the opposite direction.
        length = np.copysign(np.linalg.norm(gains), steepness)
        transitions.append(
            Transition(
                steepness=steepness * length,
                direction=(gains / length).tolist(),
                threshold=(threshold + (gains * means[read]).sum()) / length,
            )
        )
    return Regimes(
        taps=problem.taps,
        constants=constants.tolist(),
        slopes=slopes.tolist(),
        transitions=tuple(transitions),
        shares=fit.memberships.mean(axis=1).tolist(),
    )
