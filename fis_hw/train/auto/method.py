"""The default method: a linear model, with local rules wherever validation shows that they pay."""

from collections.abc import Sequence

from fis_hw.errors import InputError
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.part import Part
from fis_hw.support.arrays import Ints
from fis_hw.support.progress import progress
from fis_hw.support.text import counted
from fis_hw.train.auto.assembly import line_alone, line_with_rules, pruned_line, without_unused_taps
from fis_hw.train.auto.cluster_trial import multiplications, score_published
from fis_hw.train.auto.linear import Line, choose_line, most_useful_taps
from fis_hw.train.auto.scores import WORTHWHILE, best, best_value
from fis_hw.train.auto.search import STAGES, Search
from fis_hw.train.auto.windows import Fold, Windows, blocked_folds
from fis_hw.train.pouzols.cluster import fit_cluster
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

# Budgets of work. Beyond them, forward selection shortens the list of taps.
_MOST_LINE_TAPS = 128
_MOST_RULE_TAPS = 24
_WINDOWS_A_FORCED_RULE = 2
_WINDOWS_A_CHOSEN_RULE = 10


def fit_auto(problem: Problem, settings: Settings) -> Sequence[Part]:
    if settings.like and settings.like.parts[0].model_dump()["slopes"] is None:
        return fit_cluster(problem, settings)
    windows = Windows.of(problem)
    counts = _rule_counts(settings, len(windows), len(windows.taps))
    folds = blocked_folds(windows, problem.horizons[-1])
    if not settings.lags_fixed:
        windows = windows.with_taps(most_useful_taps(windows, _MOST_LINE_TAPS))
        folds = [fold.with_taps(most_useful_taps(fold.fitted, _MOST_LINE_TAPS)) for fold in folds]
    # Each fold shortens its own list, or the choice would already have seen what the fold scores.
    actives = [most_useful_taps(fold.fitted, _MOST_RULE_TAPS) for fold in folds]
    with progress("Cross-validating lags and rules", 1 + STAGES) as advance:
        linear, yardstick = choose_line(folds, keep_all=settings.lags_fixed)
        advance()
        rests = _narrowed([fold.less(linear.fit(fold.fitted).forecast) for fold in folds], actives)
        candidates = Search(rests, yardstick, settings.seed).run(counts, advance) if counts else []

    def finished(part: GaussianRules) -> list[GaussianRules]:
        return [part if settings.lags_fixed else without_unused_taps(part)]

    line, errors = linear.fit(windows), yardstick.mean_squares(linear.squares)

    def line_among(rules: int) -> Line:
        """Among more rules, a slope of the line is a smaller share of the hardware."""
        return line if settings.lags_fixed else pruned_line(line, windows, errors / rules)

    # Rules multiply the hardware, and the best of dozens of tries gains a little by luck alone.
    if not candidates or not (settings.rules_fixed or best(candidates).beats(linear, WORTHWHILE)):
        return finished(line_alone(line_among(1), windows))
    chosen, active = best_value(candidates), most_useful_taps(windows, _MOST_RULE_TAPS)
    background = line_among(chosen.recipe.rules)
    parts = finished(line_with_rules(line, background, windows, active, chosen, settings.seed))
    if settings.rules_fixed or settings.like:
        return parts

    ours = yardstick.scored(chosen.squares, multiplications(parts))
    offered = folds if settings.lags_fixed else _narrowed(folds, actives)
    to_match = (1 + WORTHWHILE) * ours.squares
    published = score_published(problem, settings, offered, yardstick, to_match)
    if published and best_value([ours, published]) is published:
        return fit_cluster(problem, settings)
    return parts


def _narrowed(folds: Sequence[Fold], taps: Sequence[Ints]) -> list[Fold]:
    return [fold.with_taps(positions) for fold, positions in zip(folds, taps, strict=True)]


def _rule_counts(settings: Settings, windows: int, taps: int) -> list[int]:
    """The counts above 1 to try: 2, 3, 4, 6, 8, 12, 16... and the highest allowed."""
    highest = settings.rule_counts[-1]
    if settings.rules_fixed:
        if highest > (most := windows // _WINDOWS_A_FORCED_RULE):
            raise InputError(
                f"--rules {highest} is too many for {counted(windows, 'training window')}.\n"
                f"Ask for at most {most}."
            )
        return [highest] if highest > 1 else []
    # With fewer windows than taps even the line is a guess, and validation picks rules by chance.
    highest = min(highest, windows // _WINDOWS_A_CHOSEN_RULE) if windows > taps else 1
    ladder = {base << shift for base in (2, 3) for shift in range(highest.bit_length())}
    return sorted(count for count in {*ladder, highest} if 1 < count <= highest)
