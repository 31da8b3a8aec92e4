"""Judges a simulation from its ports, one clock edge at a time, in any simulator."""

from collections.abc import Iterator

from .comparison import describe_differences, describe_inputs, expected_beats, float_error
from .report import Report
from .stream_rules import Beat, Edge, StreamRules
from .vectors import Core, Scenario, Vectors

CLOCK_NS = 10
# The vectors round the float model to a millionth of a code.
_FLOAT_ROUNDING = 1e-6
# After any other fault, a forecast may no longer belong to its sample, so the run ends.
_FAULTS_OF_VALUE = {"mismatch", "tolerance"}


class Scoreboard:
    """A driver plays each of `scenarios()`, and calls `observe` until `scenario_over`."""

    rules: StreamRules
    _forecast: list[Beat]

    def __init__(self, core: Core, vectors: Vectors) -> None:
        self.core = core
        self.vectors = vectors
        self.report = Report()
        self.clock = 0
        self._kinds_of_fault: set[str] = set()
        self._allowed_error = vectors.tolerance + _FLOAT_ROUNDING / min(vectors.ranges)
        self._begin(vectors.scenarios[0])

    def scenarios(self) -> Iterator[Scenario]:
        for scenario in self.vectors.scenarios:
            self._begin(scenario)
            yield scenario
            if self.rules.stuck:
                missing = self.rules.accepted - self.rules.beats_taken // self.core.beats
                self.report.samples += missing
                self.report.mismatches += missing
            if self._rule_broken:
                return

    def observe(self, edge: Edge) -> None:
        self.clock += 1
        beat = self.rules.observe(edge)
        if beat is not None:
            self._forecast.append(beat)
            if len(self._forecast) == self.core.beats:
                self._compare(self.rules.beats_taken // self.core.beats - 1, self._forecast)
                self._forecast = []

    def repeat(self, edge: Edge, clocks: int) -> None:
        """The last edge, which moved nothing, came again so many times."""
        self.clock += clocks
        self.rules.repeat(edge, clocks)

    @property
    def scenario_over(self) -> bool:
        if self.rules.stuck:
            return True
        if self.rules.beats_taken < self._scenario.beats_to_take:
            return False
        if self._scenario.cut_after_beats is not None or self._rule_broken:
            return True
        # Stay a while, in case the core has more to say.
        return self.rules.clocks_without_transfer > self.rules.turnaround

    def complain(self, kind: str, text: str) -> None:
        """Record the first fault of each kind."""
        if kind not in self._kinds_of_fault:
            self._kinds_of_fault.add(kind)
            place = f"At {self.clock * CLOCK_NS} ns, in the scenario '{self._scenario.name}'"
            self.report.faults.append(f"{place}, {text}" + ("" if "\n" in text else "."))

    @property
    def _rule_broken(self) -> bool:
        return not self._kinds_of_fault <= _FAULTS_OF_VALUE

    def _begin(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._forecast = []
        self.rules = StreamRules(self.core, self.complain)

    def _compare(self, sample: int, actual: list[Beat]) -> None:
        core, scenario, report = self.core, self._scenario, self.report
        report.samples += 1
        error = 0.0
        if scenario.within_tolerance:
            error = float_error(core, self.vectors, scenario, sample, actual)
        report.error_measured = max(error, report.error_measured or 0.0)
        expected = expected_beats(core, scenario, sample)
        if actual != expected:
            report.mismatches += 1
            if report.mismatches == 1:
                differences = describe_differences(core, expected, actual)
                self._blame("mismatch", sample, "is the first wrong one", differences)
        elif error > self._allowed_error:
            excess = f"{100 * error:.4g}% of the range, past the {100 * self.vectors.tolerance:g}%"
            self._blame("tolerance", sample, f"is off the float model by {excess} allowed", [])

    def _blame(self, kind: str, sample: int, verdict: str, details: list[str]) -> None:
        inputs = describe_inputs(self.core, self._scenario, sample)
        self.complain(kind, "\n  ".join([f"sample {sample} {verdict}:", *inputs, *details]))
