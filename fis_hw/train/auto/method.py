"""The default method: a sparse line, with rules wherever validation shows that they pay."""

from collections.abc import Sequence

from fis_hw.errors import InputError
from fis_hw.model.families.gaussian import GaussianRules
from fis_hw.model.families.projected.directions import MAX_DIRECTIONS
from fis_hw.model.families.projected.joint import JointRules
from fis_hw.model.part import Part
from fis_hw.support.progress import progress
from fis_hw.support.text import counted
from fis_hw.train.auto.scores import WORTHWHILE, best_value
from fis_hw.train.auto.tiers import Candidate, Tiers
from fis_hw.train.auto.windows import FEWEST_TO_VALIDATE
from fis_hw.train.pouzols.cluster import fit_cluster
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

_BASES, _DIRECTIONS = 8, 6
_FEW_RULES, _RULES_ON_LAGS, _RULES_ON_DIRECTIONS = 4, 7, 13
# The share of the error that rules must remove for each doubling of the hardware.
_PRICE = 0.03
_SURE_GAIN = 0.5
_WINDOWS_A_FORCED_RULE = 2
_WINDOWS_A_CHOSEN_RULE = 30


def fit_auto(problem: Problem, settings: Settings) -> Sequence[Part]:
    like = settings.like and settings.like.parts[0]
    if isinstance(like, GaussianRules) and not like.slopes:
        return fit_cluster(problem, settings)
    if like and like.family == "additive":
        return fit_additive(problem, settings)
    most = settings.rule_counts[-1]
    with progress("Validating lags and rules", 5) as advance:
        tiers = Tiers(problem, settings, advance)
        if isinstance(like, JointRules):
            return [tiers.part(tiers.joint(len(like.offsets), most))]
        if settings.rules_fixed:
            _check_count(most, len(tiers.windows))
            return [tiers.part(_best_on_lags(tiers, most) if most > 1 else tiers.line)]
        most = min(most, len(tiers.windows) // _WINDOWS_A_CHOSEN_RULE)
        if most < 2:
            return [tiers.part(tiers.line)]
        if like:
            return [tiers.part(_worth_it(tiers.line, _best_on_lags(tiers, most)))]

        # On a short series, a small gain is as likely to be luck.
        gain = _SURE_GAIN if len(tiers.windows) < FEWEST_TO_VALIDATE else WORTHWHILE
        bases = min(most, _BASES, tiers.useful_directions)
        simple = [tiers.additive(bases), tiers.on_lags(min(most, _RULES_ON_LAGS), premises=4)]
        simple.append(tiers.on_lags(min(most, _FEW_RULES), premises=2))
        chosen = _worth_it(tiers.line, *simple, gain=gain)
        if chosen is not tiers.line:
            rules = most if settings.max_rules_given else min(most, _RULES_ON_DIRECTIONS)
            chosen = _worth_it(chosen, tiers.joint(min(_DIRECTIONS, len(tiers.active)), rules))
        return [tiers.part(chosen)]


def fit_additive(problem: Problem, settings: Settings) -> Sequence[Part]:
    bases = settings.rule_counts[-1]
    if settings.rules_fixed and bases > MAX_DIRECTIONS:
        raise InputError(f"method additive takes at most {MAX_DIRECTIONS} --rules, not {bases}.")
    with progress("Validating lags and rules", 3) as advance:
        tiers = Tiers(problem, settings, advance)
        if settings.rules_fixed or settings.like:
            return [tiers.part(tiers.additive(bases, thorough=True))]
        usual = MAX_DIRECTIONS if settings.max_rules_given else _BASES
        bases = min(bases, usual, tiers.useful_directions)
        fits = [tiers.additive(count, thorough=True) for count in (-(-bases // 2), bases)]
        return [tiers.part(best_value(fits, _PRICE))]


def _best_on_lags(tiers: Tiers, rules: int) -> Candidate:
    counts = {min(count, len(tiers.active)) for count in (1, 2, 4)}
    return best_value([tiers.on_lags(rules, count) for count in sorted(counts)])


def _worth_it(cheap: Candidate, *others: Candidate, gain: float = WORTHWHILE) -> Candidate:
    """Another candidate must gain more than luck gives, and then pay for its hardware."""
    return best_value([cheap, *(each for each in others if each.beats(cheap, gain))], _PRICE)


def _check_count(rules: int, windows: int) -> None:
    if rules > (most := windows // _WINDOWS_A_FORCED_RULE):
        raise InputError(
            f"--rules {rules} is too many for {counted(windows, 'training window')}.\n"
            f"Ask for at most {most}."
        )
