"""Seeded cores of every family, at any folding, with and without reloading and --dma."""

import numpy as np
from support.front_ends import complaints
from support.generators.models import random_model, random_projected
from support.generators.systems import random_mamdani, random_texts

import fis_hw
from fis_hw.core_folder.read import CoreFolder
from fis_hw.core_folder.write import write_core
from fis_hw.devices.catalogue import DEVICES
from fis_hw.rtl.assembly import build
from fis_hw.rtl.schedule.engine.schedule import Variant
from fis_hw.rtl.sizing import options
from fis_hw.verification.plain import run_plain_benches

KINDS = (
    "singletons",
    "linear",
    "recursive",
    "cfts",
    "ncstar",
    "sugeno",
    "additive",
    "joint",
    "monitor",
    "mamdani",
)


def _wave(random, rows=240):
    values = [0.3, 0.1]
    for noise in random.normal(0, 0.03, rows):
        values.append(np.sin(2.5 * values[-1]) - 0.4 * values[-2] + noise)
    return np.array(values) if random.random() < 0.5 else np.rint(20 * np.array(values) + 40)


def _monitored(random):
    """A line or rules, on one column or two, with an interval, an alarm or both."""
    method = [{"rules": 1}, {"method": "cluster", "rules": 2}][random.integers(2)]
    shape = [
        {"horizon": 2, "column": 1},
        {"horizon": 2, "column": 1, "strategy": "recursive"},
        {"horizons": 3, "targets": [1, 2]},
        {"horizon": 0, "column": 1, "exog": [2]},
    ][random.integers(4)]
    monitor = [{"interval": 0.8, "alarm": True}] * 2 + [
        {"interval": 0.9},
        {"alarm": True, "false_alarms": 0.02},
    ]
    values = np.column_stack([_wave(random, 480), _wave(random, 480)])
    return fis_hw.train(values, lags="0,1", **method, **shape, **monitor[random.integers(4)])


def model_of(kind, seed, folder):
    random = np.random.default_rng(seed)
    rules = tuple(random.integers(1, 5, random.integers(1, 4)).tolist())
    if kind in ("singletons", "linear"):
        conjunction = str(random.choice(["min", "product"]))
        shape = {"rules": rules, "taps": int(random.integers(1, 4)), "columns": 1 + seed % 2}
        return random_model(seed, **shape, linear=kind == "linear", conjunction=conjunction)
    if kind in ("additive", "joint"):
        return random_projected(seed, kind, directions=1 + seed % 2, outputs=len(rules))
    if kind == "monitor":
        return _monitored(random)
    if kind in ("sugeno", "mamdani"):
        path = folder / ("system.fis" if kind == "mamdani" and seed % 4 == 3 else "system.fll")
        texts = (
            random_texts(seed, rules=3)
            if kind == "sugeno"
            else random_mamdani(seed, rules=3, outputs=1 + seed % 7 // 5, samples=12)
        )
        path.write_text(texts[path.suffix])
        return fis_hw.load(path)
    method = (
        {"method": "cfts", "strategy": "recursive"} if kind == "recursive" else {"method": kind}
    )
    return fis_hw.train(_wave(random), **method, lags="0,1", rules=2, horizon=1 + len(rules))


def random_engine(random, fixed, device, reloadable, dma):
    """Of any variant, whether or not `generate` would choose it."""
    bits, graphs = device.family.dsp_bits, fixed.rebuilt(reloadable=reloadable)
    factors = [(None, None), (bits, None), (bits, bits)] if device.dsps else [(None, 9), (None, 5)]
    for _ in range(5):
        flags, word_bits = (random.random(4) < 0.5).tolist(), [None, bits][random.integers(2)]
        variant = Variant(factors[random.integers(len(factors))], *flags, word_bits)
        schedule = variant.schedule(fixed, graphs, device.family, device.dsps)
        # A very slow one would take minutes to simulate.
        if schedule.period < 1200:
            break
    parameters = {node: i for i, node in enumerate(graphs.nodes)} if reloadable else None
    return build(fixed, schedule, device, "core", parameters, dma)


def plain_runs(kind, seed, folder, most=4, *, engines=False):
    """For some foldings of one model: its manifest, and the runs of its plain benches."""
    random, reloadable = np.random.default_rng(seed), seed % 3 == 1
    tolerance = float(random.choice([0.02, 0.005]))
    fixed = fis_hw.quantize(
        model_of(kind, seed, folder), tolerance=tolerance, reloadable=reloadable
    )
    device = DEVICES[str(random.choice(["ice40-up5k", "ecp5-25k", "ice40-hx8k"]))]
    dma = int(random.integers(1, 12)) if seed % 2 else None
    if engines:
        cores = [random_engine(random, fixed, device, reloadable, dma) for _ in range(most)]
    else:
        offered = list(options(fixed, "core", device, reloadable=reloadable, dma=dma))
        places = sorted(set(np.linspace(len(offered) - 1, 0, most).round().astype(int)))
        cores = [offered[place].core() for place in places]
    for core in cores:
        manifest = write_core(folder / "core", core, ("verilog", "vhdl"))
        assert not CoreFolder.load(folder / "core").disagreement()
        assert not (said := complaints(folder / "core")), said
        yield manifest, run_plain_benches(CoreFolder.load(folder / "core"), ["icarus", "ghdl"])
