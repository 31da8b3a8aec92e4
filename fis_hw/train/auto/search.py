"""Searches for the shape of method auto's local rules, by cross-validation."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.threads import in_threads
from fis_hw.train.auto.local import LocalRules, rank_premises, tuned
from fis_hw.train.auto.premises import Conjunction, around, cluster_centres
from fis_hw.train.auto.ridge import ridge_path
from fis_hw.train.auto.scores import (
    NEGLIGIBLE,
    WORTHWHILE,
    Scored,
    Yardstick,
    best,
    best_value,
    stretch_sums,
)
from fis_hw.train.auto.windows import Fold, Windows

# In windows' worth of evidence. Weaker ones let rules cancel each other with huge slopes.
_PENALTIES: Floats = 4.0 ** np.arange(-5, 6, dtype=np.float64)
_PREMISE_SIZES = (1, 2, 4)
_WIDTHS = (0.5, 1.0, 2.0)
_FIRST_RULE_COUNT = 6
_FEW_STEPS, _MANY_STEPS = 10, 50
# Budgets of work. They are counts, so that no result depends on a clock.
_MOST_RANKING_WINDOWS = 1000
_MOST_TUNING_WINDOWS = 4000
_MOST_COEFFICIENTS = 512
_CELLS_AT_ONCE = 1 << 15
# Below this, threads spend their time waiting for Python's lock.
_FEWEST_CELLS_FOR_THREADS = 1 << 14
STAGES = 4


@dataclass(frozen=True)
class RuleShape:
    """`rules` includes the background rule, and `inputs` counts the taps in the premises.

    Each rule has its own slopes on those taps, or with `all_slopes` on every tap. Tuning takes
    `steps` under `tuning_penalty`. `drifting` rules learn from windows at shifted levels, and
    `robust` ones discount the windows that the line misses by most.
    """

    rules: int
    inputs: int
    all_slopes: bool = False
    width: float = 1.0
    conjunction: Conjunction = "product"
    drifting: bool = True
    robust: bool = False
    steps: int = 0
    tuning_penalty: float = 0.0


@dataclass(frozen=True, eq=False)
class RulesCandidate(Scored):
    """By horizon: the ridge penalty, the share of the correction to apply, and the error left."""

    recipe: RuleShape
    penalties: Floats
    trust: Floats
    mean_squares: Floats


class Builder:
    """Follows recipes on one set of windows. Each fold has its own, so none sees what it scores."""

    def __init__(self, windows: Windows, seed: int) -> None:
        self._windows, self._seed = windows, seed
        self._centres: dict[tuple[int, int], Floats] = {}
        self._untuned: dict[RuleShape, LocalRules] = {}
        self._lessons: dict[tuple[bool, bool], Windows] = {}

    @cached_property
    def _ranked(self) -> Ints:
        sample = self._windows.sample(_MOST_RANKING_WINDOWS, self._seed)
        return rank_premises(sample, max(_PREMISE_SIZES))

    @cached_property
    def _sample(self) -> Windows:
        return self._windows.sample(_MOST_TUNING_WINDOWS, self._seed)

    def lessons(self, recipe: RuleShape) -> Windows:
        """The windows that this recipe's consequents are fitted to."""
        key = recipe.robust, recipe.drifting
        if key not in self._lessons:
            windows = self._windows.robust(self._windows.y) if recipe.robust else self._windows
            # They are large, and the search seldom changes them, so only the last are kept.
            self._lessons = {key: windows.shifted(self._seed) if recipe.drifting else windows}
        return self._lessons[key]

    def build(self, recipe: RuleShape) -> LocalRules:
        shape = RuleShape(
            recipe.rules, recipe.inputs, recipe.all_slopes, recipe.width, recipe.conjunction
        )
        if shape not in self._untuned:
            self._untuned[shape] = self._place(shape)
        if not recipe.steps:
            return self._untuned[shape]
        lessons = self.lessons(recipe).sample(_MOST_TUNING_WINDOWS, self._seed)
        return tuned(self._untuned[shape], lessons, recipe.tuning_penalty, recipe.steps)

    def _place(self, recipe: RuleShape) -> LocalRules:
        windows, every_tap = self._windows, np.arange(len(self._windows.taps))
        inputs = self._ranked[: recipe.inputs] if recipe.inputs < len(every_tap) else every_tap
        many = recipe.rules > _MOST_TUNING_WINDOWS
        sample = windows.sample(recipe.rules, self._seed) if many else self._sample
        key = recipe.rules, recipe.inputs
        if key not in self._centres:
            self._centres[key] = cluster_centres(sample.x[:, inputs], recipe.rules - 1)
        premises = around(sample, inputs, self._centres[key], recipe.width, recipe.conjunction)
        own = every_tap if recipe.all_slopes else inputs
        affordable = max(_MOST_COEFFICIENTS // recipe.rules - 1, 0)
        return LocalRules.on(premises, sample.x, own[:affordable])


class Search:
    """Varies one ingredient at a time. The folds' targets are what the line leaves unexplained."""

    def __init__(self, folds: Sequence[Fold], yardstick: Yardstick, seed: int) -> None:
        self._folds, self._yardstick = folds, yardstick
        self._builders = [Builder(fold.fitted, seed) for fold in folds]
        self._taps = len(folds[0].fitted.taps)
        self._unexplained = np.concatenate([stretch_sums(fold.scored.y**2) for fold in folds])
        self._tried: dict[RuleShape, RulesCandidate] = {}

    def run(self, counts: Sequence[int], advance: Callable[[], None]) -> list[RulesCandidate]:
        """Every candidate that was scored. `advance` is called after each of the STAGES."""
        first = min(counts, key=lambda count: abs(count - _FIRST_RULE_COUNT))
        leader = self._score(RuleShape(first, min(2, self._taps)))
        sizes = [size for size in _PREMISE_SIZES if size < self._taps]
        shapes = [(size, all_slopes) for size in sizes for all_slopes in (False, True)]
        shapes.append((self._taps, True))
        for _ in range(2):
            leader = self._bolder(leader, replace(leader.recipe, robust=True), NEGLIGIBLE)
            leader = self._best(replace(leader.recipe, inputs=n, all_slopes=a) for n, a in shapes)
            leader = self._best(replace(leader.recipe, width=width) for width in _WIDTHS)
            leader = self._best(replace(leader.recipe, rules=count) for count in counts)
            # The folds lie among each other's levels, so they understate the worth of the shifts.
            leader = self._bolder(leader, replace(leader.recipe, drifting=False), WORTHWHILE)
            advance()
        if counts[0] <= _MOST_COEFFICIENTS // 2:
            self._tune(leader, [count for count in counts if count <= _MOST_COEFFICIENTS // 2])
        advance()
        favourite = best_value(list(self._tried.values())).recipe
        if favourite.inputs > 1:
            self._score(replace(favourite, conjunction="min"))
        advance()
        return list(self._tried.values())

    def _tune(self, leader: RulesCandidate, counts: Sequence[int]) -> None:
        """Tune ever more rules, until two counts in a row bring nothing."""
        penalty = float(np.exp(np.log(leader.penalties).mean()))
        recipe = replace(leader.recipe, tuning_penalty=penalty)
        least, failures = np.inf, 0
        for count in counts:
            loss = self._score(replace(recipe, rules=count, steps=_FEW_STEPS)).loss
            if loss < (1 - NEGLIGIBLE) * self._score(replace(leader.recipe, rules=count)).loss:
                loss = min(loss, self._score(replace(recipe, rules=count, steps=_MANY_STEPS)).loss)
            failures = 0 if loss < (1 - NEGLIGIBLE) * least else failures + 1
            least = min(least, loss)
            if failures == 2:
                break

    def _bolder(self, leader: RulesCandidate, bolder: RuleShape, by: float) -> RulesCandidate:
        """A recipe that gives up a safe assumption has to beat the leader, or it is forgotten."""
        if bolder == leader.recipe:
            return leader
        if self._score(bolder).beats(leader, by):
            return self._tried[bolder]
        del self._tried[bolder]
        return leader

    def _best(self, recipes: Iterable[RuleShape]) -> RulesCandidate:
        return best([self._score(recipe) for recipe in recipes])

    def _score(self, recipe: RuleShape) -> RulesCandidate:
        if recipe not in self._tried:
            self._tried[recipe] = self._validate(recipe)
        return self._tried[recipe]

    def _validate(self, recipe: RuleShape) -> RulesCandidate:
        def of_fold(index: int) -> Floats:
            builder, scored = self._builders[index], self._folds[index].scored
            return _held_out_sums(builder.build(recipe), builder.lessons(recipe), scored)

        fitted = self._folds[0].fitted
        large = fitted.x.size + fitted.y.size >= _FEWEST_CELLS_FOR_THREADS
        sums = list((in_threads if large else map)(of_fold, range(len(self._folds))))
        agreement, size = np.concatenate(sums, axis=2)
        # Scaling a correction by t changes the squared error by t^2 size - 2 t agreement.
        pooled_agreement, pooled_size = map(self._yardstick.pooled, (agreement, size))
        trust = np.clip(pooled_agreement, 0, pooled_size) / (pooled_size + np.finfo(float).tiny)
        pick = (trust * (trust * pooled_size - 2 * pooled_agreement)).argmin(axis=0)
        horizons = np.arange(len(pick))
        trust = trust[pick, horizons]
        change = trust * (trust * size[pick, :, horizons].T - 2 * agreement[pick, :, horizons].T)
        squares = np.maximum(self._unexplained + change, 0)
        squarings = 1 if recipe.conjunction == "min" else recipe.inputs
        cost = recipe.rules * (recipe.inputs + squarings + len(horizons) * (self._taps + 1))
        return RulesCandidate(
            squares=squares,
            losses=self._yardstick.losses(squares),
            cost=cost,
            recipe=recipe,
            penalties=_PENALTIES[pick],
            trust=trust,
            mean_squares=self._yardstick.mean_squares(squares),
        )


def _held_out_sums(rules: LocalRules, fitted: Windows, scored: Windows) -> Floats:
    """Sums of correction times target, and of correction squared: `[2, penalty, stretch, horizon]`.

    An unknown target counts as one that the line got right, so all horizons share a decomposition.
    """
    features = fitted.emphasised(rules.features(fitted.x))
    path = ridge_path(features.T @ features, features.T @ fitted.emphasised(fitted.y), _PENALTIES)
    held_out, sums = rules.features(scored.x), []
    at_once = max(1, _CELLS_AT_ONCE // scored.y.size)
    for start in range(0, len(path), at_once):
        corrections = held_out @ path[start : start + at_once] * scored.known
        sums.append([stretch_sums(corrections * scored.y), stretch_sums(corrections**2)])
    return np.concatenate(sums, axis=1)
