"""Draws the README's picture from the scores that run leaves in a core's folder.

fis-hw run examples/el_nino.csv -o build/el_nino --horizon 3
python examples/plot_forecast.py build/el_nino docs/forecast.png
"""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

# Of el_nino.csv, which has a row a month.
FIRST_YEAR = 1950


def main(folder: str, picture: str) -> None:
    saved = json.loads((Path(folder) / "results/scores.json").read_text())
    trace = saved["traces"][-1]
    horizon = saved["scores"][trace["output"]]["horizon"]
    years = FIRST_YEAR + (trace["first_row"] + np.arange(len(trace["truth"]))) / 12

    figure = Figure(figsize=(8, 2.5), layout="constrained")
    axes = figure.add_subplot()
    axes.plot(years, np.array(trace["truth"], float), color="#22272e", lw=1.3, label="measured")
    label = f"the core's forecast, {horizon} months earlier"
    axes.plot(years, np.array(trace["forecast"], float), color="#d55e00", lw=1.3, label=label)
    axes.set_title("El Niño, held-back years", loc="left", fontsize=11, fontweight="bold")
    axes.set_ylabel("sea temperature, °C")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e6e9ec")
    axes.margins(x=0.01)
    figure.savefig(picture, dpi=130, metadata={"Software": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
