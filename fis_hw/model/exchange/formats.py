"""Models to and from .fis and .fll files."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fis_hw.errors import InputError
from fis_hw.files.atomic import PathLike, read_bytes
from fis_hw.files.decoding import decode
from fis_hw.files.destinations import FileKind
from fis_hw.files.safe_names import safe_names
from fis_hw.model.exchange.exporting import export_system
from fis_hw.model.exchange.fis.reader import read_fis
from fis_hw.model.exchange.fis.writer import FIS_START, separate_systems, write_fis
from fis_hw.model.exchange.fll.reader import read_fll
from fis_hw.model.exchange.fll.writer import FLL_START, FLL_WEIGHT, write_fll
from fis_hw.model.exchange.importing import import_system
from fis_hw.model.exchange.system import MAX_SYSTEM_BYTES, Refusal, System
from fis_hw.model.families.labelled.mamdani import MamdaniSystem
from fis_hw.model.families.labelled.sampling import FIS_SAMPLES
from fis_hw.model.families.labelled.system import LabelledSystem
from fis_hw.model.model import Model, training_windows
from fis_hw.model.part import Part
from fis_hw.support.progress import log
from fis_hw.support.text import percent

# fuzzylite drops rules below 1e-6, which shows once the strongest is below this.
_FUZZYLITE_FLOOR = 1e-3
_COMPARED_POINTS = 2000


class Format(NamedTuple):
    """A file format. Under `floor`, engines lose the strongest rule."""

    read: Callable[[str], System]
    write: Callable[[System], str]
    file: FileKind
    floor: float
    separate: Callable[[System], list[System]] = lambda system: [system]


FORMATS = {
    ".fis": Format(read_fis, write_fis, FileKind(re.escape(FIS_START)), 1e-300, separate_systems),
    ".fll": Format(
        read_fll, write_fll, FileKind(re.escape(FLL_START)), _FUZZYLITE_FLOOR / FLL_WEIGHT
    ),
}


def format_of(path: PathLike) -> Format | None:
    return FORMATS.get(Path(path).suffix.lower())


def read_system(path: PathLike, form: Format) -> Model:
    content = read_bytes(path, limit=MAX_SYSTEM_BYTES)
    try:
        return import_system(form.read(_decoded(content, path)))
    except Refusal as refusal:
        place = f"{path}, line {refusal.line}" if refusal.line else path
        raise InputError(f"{place}: {refusal.cause}.\n{refusal.way_out}".strip()) from refusal


def _decoded(content: bytes, path: PathLike) -> str:
    if content.startswith(b"MATLAB "):
        raise Refusal("this is a binary MAT-file", "Save it as text with MATLAB's writeFIS.")
    return decode(content, str(path), "Save it again as text.")[0]


def _as_labelled(part: Part, model: Model) -> LabelledSystem:
    if isinstance(system := part.as_labelled(model.columns), LabelledSystem):
        return system
    raise Refusal(
        f"it is of the family {part.family}, and {part.no_sugeno_form}",
        "Method auto with --rules N gives rules that can be exported.",
    )


def write_system(
    model: Model, path: PathLike, form: Format, *inputs: object
) -> tuple[System, list[Path]]:
    """Write one file, or where the format needs it one for each rule base, named by an output."""
    direct = model.one_step() if model.strategy == "recursive" else model
    try:
        parts = [_as_labelled(part, model) for part in model.parts]
        system = export_system(direct, parts)
        texts = {each.outputs[0].name: form.write(each) for each in form.separate(system)}
        _check_strength(model, parts, form)
        _warn_of_resampling(model, parts, form)
    except Refusal as refusal:
        message = f"cannot export this model: {refusal.cause}.\n{refusal.way_out}"
        raise InputError(message.strip()) from refusal
    if len(direct.outputs) < len(model.outputs):
        log.warning("The model is recursive, and the file holds its one step: h1.")
    asked = Path(path)
    paths = [asked, *(asked.with_stem(f"{asked.stem}_{n}") for n in safe_names(list(texts))[1:])]
    for each in paths:
        form.file.check(each, *inputs)
    if len(paths) > 1:
        log.warning(
            "the outputs have different rules, which MATLAB and fuzzylite read differently from "
            "one file. Each rule base gets its own, and %s holds only the first. A .fll holds all.",
            asked,
        )
    for each, text in zip(paths, texts.values(), strict=True):
        form.file.write(each, text)
    return system, paths


def _warn_of_resampling(model: Model, parts: Sequence[LabelledSystem], form: Format) -> None:
    """Each format has its own way to sample a Mamdani output."""
    dialect, random = "fis" if form is FORMATS[".fis"] else "fll", np.random.default_rng(0)
    lows, highs = np.array([(column.low, column.high) for column in model.columns]).T
    windows = random.uniform(lows, highs, (_COMPARED_POINTS, len(lows)))[..., None]
    moved = []
    for part, outputs in zip(parts, model.by_part(model.outputs), strict=True):
        if isinstance(part, MamdaniSystem) and any(r.dialect != dialect for r in part.results):
            changes = {"dialect": dialect} | ({"samples": FIS_SAMPLES} if dialect == "fis" else {})
            results = tuple(each.model_copy(update=changes) for each in part.results)
            theirs, x = part.model_copy(update={"results": results}), part.select(windows)
            difference = np.nan_to_num(np.abs(theirs.evaluate(x) - part.evaluate(x)))
            moved.append((difference / [output.span for output in outputs]).max())
    if moved:
        log.warning(
            "a .%s file is sampled at other points than the model's own format. On %s random "
            "inputs, that moves an output by up to %s of its range.",
            *(dialect, f"{_COMPARED_POINTS:,}", percent(max(moved))),
        )


def _check_strength(model: Model, parts: Sequence[LabelledSystem], form: Format) -> None:
    """We weigh rules against the strongest. Other engines lose them where all are weak."""
    if not len(windows := training_windows(model)):
        return
    energy = np.max([part.energies(part.select(windows)).min(axis=0) for part in parts], axis=0)
    lost, faint = (int((energy > -math.log2(f)).sum()) for f in (form.floor, _FUZZYLITE_FLOOR))
    if lost == len(energy):
        raise Refusal(
            "its rules' strengths would underflow in other engines", "Train with fewer lags."
        )
    rows = f"{lost or faint} of the last {len(energy)} training rows"
    if lost:
        log.warning("On %s, all rules are so weak that other engines lose them.", rows)
    elif faint and form is FORMATS[".fis"]:
        log.warning(
            "On %s, all rules are so weak that fuzzylite would drop some.\n"
            "For fuzzylite, export it as .fll. Octave keeps weak rules.",
            rows,
        )
