"""The table of training methods, and what all of them share."""

from collections.abc import Callable, Sequence

from fis_hw.errors import InputError
from fis_hw.model.model import AnyPart, Model, Output
from fis_hw.model.training import Training, block_checksums
from fis_hw.series.series import Series
from fis_hw.series.windows import latest_stretch
from fis_hw.train.auto import fit_auto
from fis_hw.train.cfts import fit_cfts
from fis_hw.train.cluster import fit_cluster
from fis_hw.train.granular import fit_granular
from fis_hw.train.linear import fit_autoregression
from fis_hw.train.ncstar import fit_ncstar
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

# A method returns parts that give one output for each of the problem's horizons, in order.
Method = Callable[[Problem, Settings], Sequence[AnyPart]]

METHODS: dict[str, Method] = {
    "cluster": fit_cluster,
    "auto": fit_auto,
    "cfts": fit_cfts,
    "ncstar": fit_ncstar,
    "granular": fit_granular,
}
DEFAULT_METHOD = "cluster"

_EXCERPT_ROWS = 512
_EXCERPT_HISTORIES = 4


def choose_method(name: str | None) -> str:
    if name is None:
        return DEFAULT_METHOD
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"there is no method {name!r}.\nChoose from: {', '.join(METHODS)}.")
    return name


def fit_model(problem: Problem, series: Series, method: str, settings: Settings) -> Model:
    """Train on a problem that was made from `series`."""
    target = problem.columns[0]
    shortest = _EXCERPT_HISTORIES * problem.history
    excerpt = latest_stretch(series.values, shortest=shortest, longest=max(shortest, _EXCERPT_ROWS))
    return Model(
        method=method,
        columns=problem.columns,
        outputs=tuple(
            Output(name=f"h{horizon}", low=target.low, high=target.high, horizon=horizon)
            for horizon in problem.horizons
        ),
        parts=tuple(METHODS[method](problem, settings)),
        training=Training(
            target=target.name,
            rows=len(series),
            checksums=block_checksums(series.target, len(series)),
            linear=fit_autoregression(problem),
            excerpt=excerpt.tolist(),
        ),
    )
