"""The files that let a core's folder rerun its own test bench."""

from importlib.resources import files

from fis_hw.core_folder.stimuli import Budget, plan
from fis_hw.core_folder.vectors import make_vectors
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.rtl.manifest import Manifest
from fis_hw.sim.vectors import VECTORS

BUDGET = Budget(samples=4000, values=3_000_000, clocks=80_000)


def bench_files(fixed: FixedModel, manifest: Manifest) -> dict[str, str | bytes]:
    """The bench, its vectors and its Makefile, by their paths in the folder."""
    vectors = make_vectors(fixed, manifest, plan(fixed, manifest, BUDGET))
    makefile = files("fis_hw.sim").joinpath("core.mk").read_bytes()
    return {**bench_sources(), VECTORS: vectors.to_json(), "Makefile": makefile}


def bench_sources() -> dict[str, bytes]:
    sources = {f.name: f for f in files("fis_hw.sim").iterdir() if f.name.endswith(".py")}
    return {f"sim/{name}": sources[name].read_bytes() for name in sorted(sources)}
