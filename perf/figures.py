"""Draws the study's CSV files."""

from __future__ import annotations

import csv
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

Table = list[dict[str, str]]


def _curves(axes: Axes, table: Table, x: str, y: str, label: str, style: str = "o-") -> None:
    """One curve of y against x for each value of the format `label`. Zeros are left out, the axes being logarithmic."""
    groups: dict[str, Table] = {}
    for row in table:
        if float(row[y]) > 0:
            groups.setdefault(label.format(**row), []).append(row)
    for name, rows in groups.items():
        axes.loglog([float(row[x]) for row in rows], [float(row[y]) for row in rows], style, markersize=4, label=name)
    axes.set(xlabel=x.replace("_", " "), ylabel=y.replace("_", " "))
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_data_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    if x in ("cores", "nodes"):
        axes.set_xticks(sorted({float(row[x]) for row in table}))
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")


def _methods(left: Axes, right: Axes, table: Table) -> None:
    names = ["{method}, {modes} modes".format(**row) for row in table]
    left.bar_label(left.barh(names, [float(row["speed_up"]) for row in table], log=True), fmt="%.0f×", padding=2)
    left.set(xlabel="speed-up over the paper's loop", xlim=(1, 4 * left.get_xlim()[1]))
    right.bar_label(right.barh(names, [100 * float(row["share_of_dgemm"]) for row in table]), fmt="%.0f%%", padding=2)
    right.set(xlabel="fraction of the dgemm rate (%)", xlim=(0, 130), yticks=[])
    left.invert_yaxis()
    right.invert_yaxis()


def _scaling(left: Axes, right: Axes, table: Table) -> None:
    _curves(left, table, "cores", "seconds", "{method}, {layout}")
    _curves(right, table, "cores", "efficiency", "{method}, {layout}")
    right.set(yscale="linear", ylim=(0, 1.15))
    if legend := left.get_legend():
        legend.remove()


def draw(name: str, folder: Path) -> None:
    """Writes NAME.png beside NAME.csv."""
    with (folder / f"{name}.csv").open() as file:
        table = list(csv.DictReader(file))
    figure = Figure(figsize=(9.6, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    if name == "methods":
        _methods(left, right, table)
    elif name == "scaling":
        _scaling(left, right, table)
    elif name in ("modes", "lmax"):
        label = "{method}, {radii} radii, " + ("lmax {lmax}" if name == "modes" else "{modes} modes")
        _curves(left, table, name, "seconds", label)
        _curves(right, table, name, "peak_mb", "{method}")
        right.set(ylabel="peak memory (MB)")
    elif name == "integrators":
        _curves(left, table, "radii", "rms_error", "{integrator}")
        _curves(right, table, "radii", "seconds", "{integrator}")
    elif name == "sampled":
        for column, style in (("tolerance", "k:"), ("estimate", "s--"), ("error", "o-")):
            _curves(left, table, "seconds", column, column, style)
        _curves(right, table, "seconds", "nodes", "multipoles")
        _curves(right, table, "seconds", "radii", "radii")
        right.set(yscale="linear", ylabel="in the last pass")
    elif name == "estimator":
        _curves(left, table, "lmax", "seconds", "{job}")
        _curves(left, table[::2], "lmax", "ducc0_seconds", "ducc0, the filtered maps alone", "k:")
        _curves(right, table, "lmax", "peak_mb", "{job}")
        left.set(ylabel="seconds for each")
        right.set(ylabel="peak memory (MB)")
    else:
        _curves(left, table, "nodes", "model_seconds", "{method}, {modes} modes", "o--")
        _curves(right, table, "nodes", "model_efficiency", "{method}, {modes} modes", "o--")
        right.set(yscale="linear", ylim=(0, 1.05))
        figure.suptitle("A model, not a measurement")
    figure.savefig(folder / f"{name}.png", dpi=100)
