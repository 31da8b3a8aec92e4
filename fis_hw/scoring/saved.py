"""A model's scores and a stretch of its forecasts, as a core's folder keeps them."""

import hashlib
from typing import ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, model_validator

from fis_hw.files.documents import Document, Value

SCORES = "results/scores.json"
MAX_TRACES = 3
MAX_TRACE_ROWS = 240
FORECASTERS = {"model": "model", "persistence": "persistence", "linear": "linear autoregression"}


def checksum(*documents: Document, sources: bytes = b"") -> str:
    """SHA-256 of what a result is about."""
    text = "".join(document.to_json() for document in documents)
    return hashlib.sha256(text.encode() + sources).hexdigest()


class Errors(Value):
    nmse: NonNegativeFloat | None
    rmse: NonNegativeFloat
    mae: NonNegativeFloat


class Score(Value):
    horizon: NonNegativeInt
    forecasts: NonNegativeInt
    model: Errors
    persistence: Errors | None
    linear: Errors | None


class Trace(Value):
    """`forecast[i]` is the forecast of `truth[i]`, which is row `first_row + i`. None is a gap."""

    output: str
    first_row: NonNegativeInt
    truth: tuple[float | None, ...] = Field(min_length=1, max_length=MAX_TRACE_ROWS)
    forecast: tuple[float | None, ...]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.truth) != len(self.forecast):
            raise ValueError("a trace must have one forecast for each row")
        return self


class Scores(Document):
    """`scores` are the float model's, on `rows` rows, of which it was trained on `trained_rows`.

    The `traces` are bit-true if the model is in fixed point. `error_fixed` is then their largest
    distance from the float model, as a share of the range, input rounding and clipping included.
    """

    noun: ClassVar[str] = "list of scores"
    kind: Literal["fis-hw scores"] = "fis-hw scores"
    format: Literal[1] = 1
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    rows: int = Field(ge=1)
    trained_rows: NonNegativeInt
    scores: dict[str, Score] = Field(min_length=1)
    traces: tuple[Trace, ...] = Field(max_length=MAX_TRACES)
    error_fixed: NonNegativeFloat | None

    @model_validator(mode="after")
    def _check_traces(self) -> Self:
        if any(trace.output not in self.scores for trace in self.traces):
            raise ValueError("a trace names an output that has no score")
        return self

    @property
    def rmse(self) -> dict[str, list[float]]:
        """By output, for the model and for each baseline that it has."""
        found = {name: [getattr(s, name) for s in self.scores.values()] for name in FORECASTERS}
        return {name: [e.rmse for e in errors] for name, errors in found.items() if all(errors)}
