"""Draw a result file of modal_kokkos: Gamma, convergence, correlations, slices, scans, biases, and what maps gave."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from modal_kokkos._curves import MOST_CURVES, as_text, scans_of, some_shapes, wrapped
from modal_kokkos._map_pictures import map_figures
from modal_kokkos.result import Forecast, Result, read_result

SIGMA = r"$\sigma(f_\mathrm{NL})$"


def draw_gamma(matrix: np.ndarray, gram: np.ndarray | None, symbol: str) -> Figure:
    """Rows and columns are scaled first, since the modes' norms span many orders of magnitude."""
    scaled = np.abs(matrix)
    if gram is not None:
        norms = np.sqrt(np.diag(gram))[:, None]
        scaled = scaled * norms if symbol == r"\Gamma" else scaled / np.where(norms > 0, norms, np.inf)
    scaled = scaled / np.maximum(scaled.max(axis=0), np.finfo(float).tiny)
    figure = Figure(figsize=(6.4, 5.2), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(np.maximum(scaled, 1e-4), norm=LogNorm(1e-4, 1), cmap="magma", aspect="auto")
    figure.colorbar(image, label=f"$|{symbol}|$ over the largest in its column")
    axes.set(xlabel="primordial mode", ylabel="late-time mode")
    return figure


def draw_convergence(forecast: Forecast) -> Figure:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for shape in some_shapes(forecast):
        captured = forecast.late_share[shape] * (forecast.sigma[shape] / forecast.sigma_by_modes[shape]) ** 2
        axes.plot(forecast.mode_counts, 100 * captured, "o-", markersize=4, label=as_text(forecast.labels[shape]))
    axes.set(xscale="log", ylim=(0, 102), xlabel="late-time modes", ylabel="squared signal-to-noise captured (%)")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    return figure


def draw_correlations(forecast: Forecast) -> Figure:
    count = len(forecast.names)
    side = 5.2 if count > 12 else max(5.2, 2.2 + 0.55 * count)
    figure = Figure(figsize=(side + 1.2, side), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(forecast.correlation, vmin=-1, vmax=1, cmap="RdBu_r", aspect="auto")
    figure.colorbar(image, label="correlation")
    shown = range(count) if count <= 12 else np.linspace(0, count - 1, 7).round().astype(int).tolist()
    labels = [wrapped(forecast.labels[s]) for s in shown]
    axes.set_xticks(shown, labels, rotation=90, fontsize="small")
    axes.set_yticks(shown, labels, fontsize="small")
    if count > 12:
        return figure
    for (row, column), value in np.ndenumerate(forecast.correlation):
        colour = "w" if abs(value) > 0.6 else "k"
        axes.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour, fontsize="small")
    return figure


def draw_gallery(forecast: Forecast) -> Figure:
    count = len(forecast.names)
    figure = Figure(figsize=(7.2, 1 + 0.24 * count), layout="constrained")
    axes = figure.subplots()
    axes.scatter(forecast.sigma_optimal, range(count), c=np.where(forecast.converged, "C0", "C3"), zorder=2)
    for row, sigma in enumerate(forecast.sigma_optimal):
        axes.annotate(f"{sigma:.3g}", (sigma, row), (7, 0), textcoords="offset points", va="center", fontsize="small")
    axes.set_yticks(range(count), [as_text(label) for label in forecast.labels], fontsize="small")
    axes.set(xscale="log", xlabel=SIGMA + " of the ideal estimator", ylim=(count - 0.5, -0.5), xmargin=0.1)
    axes.grid(alpha=0.3, which="both", axis="x")
    return figure


def draw_slices(forecast: Forecast) -> Figure:
    """The factor on b makes the Sachs-Wolfe bispectrum of the local shape flat."""
    rows = len(forecast.slices)
    figure = Figure(figsize=(7.2, 0.8 + 2.4 * rows), layout="constrained")
    for axes, one in zip(figure.subplots(rows, squeeze=False)[:, 0], forecast.slices, strict=True):
        big_l = one.multipoles * (one.multipoles + 1.0)
        flattening = big_l.prod(axis=1) / big_l.sum(axis=1) / (2 * np.pi) ** 2
        side = int(np.argmax(np.ptp(one.multipoles, axis=0)))
        for shape in some_shapes(forecast):
            axes.plot(
                one.multipoles[:, side], flattening * one.bispectrum[shape], label=as_text(forecast.labels[shape])
            )
        axes.axhline(0, color="k", linewidth=0.5)
        axes.set(title=one.label, xlabel=rf"$\ell_{side + 1}$")
    figure.supylabel(r"$b\;L_1L_2L_3\,/\,[(2\pi)^2(L_1+L_2+L_3)]$ in $\mu$K$^3$, $L=\ell(\ell+1)$", fontsize="medium")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, fontsize="small")
    return figure


def draw_scans(forecast: Forecast) -> Figure | None:
    scans = list(scans_of(forecast))
    if not scans:
        return None
    figure = Figure(figsize=(6.4, 3.8 * len(scans)), layout="constrained")
    trusted = forecast.converged
    for axes, (family, along, curves) in zip(figure.subplots(len(scans), squeeze=False)[:, 0], scans, strict=True):
        for label, shapes in curves.items():
            x, sigma = forecast.parameters[along][shapes], forecast.sigma[shapes]
            (line,) = axes.plot(x, np.where(trusted[shapes], sigma, np.nan), label=label)
            axes.plot(x, sigma, ":", color=line.get_color())
        remark = "" if all(trusted[shapes].all() for shapes in curves.values()) else " (dotted: not converged)"
        axes.set(title=as_text(family) + remark, xlabel=as_text(along), ylabel=SIGMA)
        if axes.dataLim.ymax > 20 * axes.dataLim.ymin:
            axes.set_yscale("log")
        axes.grid(alpha=0.3, which="both")
        if 1 < len(curves) <= MOST_CURVES:
            axes.legend(fontsize="small")
    return figure


def draw_biases(forecast: Forecast, biases: np.ndarray) -> Figure:
    """`biases` is (template, shape). Terms of opposite signs can cancel in the sum, so each has its own bar."""
    shapes = some_shapes(forecast)
    rows = np.vstack([biases, biases.sum(axis=0)])[:, shapes] / forecast.sigma[shapes]
    figure = Figure(figsize=(7.2, 1.6 + 0.17 * len(shapes) * (len(rows) + 1)), layout="constrained")
    axes = figure.subplots()
    step = 1 / (len(rows) + 1)
    for n, (name, row) in enumerate(zip([*forecast.template_names, "sum"], rows, strict=True)):
        places = np.arange(len(shapes)) + (n + 1) * step - 0.5
        bars = axes.barh(places, row, step, label=as_text(name), color="k" if n == len(biases) else None)
        axes.bar_label(bars, fmt="%.2g", padding=2, fontsize="x-small")
    axes.axvline(0, color="k", linewidth=0.5)
    axes.set_yticks(range(len(shapes)), [wrapped(forecast.labels[s]) for s in shapes])
    axes.set(xlabel=r"bias on $f_\mathrm{NL}$, in units of $\sigma$", ylim=(len(shapes) - 0.5, -0.5), xmargin=0.15)
    axes.grid(alpha=0.3, axis="x")
    figure.legend(loc="outside upper center", ncols=4, fontsize="small")
    return figure


def figures(result: Result) -> Iterator[tuple[str, Figure]]:
    """Each picture that the result has the data for, with its name."""
    if result.gamma is not None:
        yield "gamma", draw_gamma(result.gamma, result.gram, r"\Gamma")
    if result.gamma_prime is not None:
        yield "gamma_prime", draw_gamma(result.gamma_prime, result.gram, r"\Gamma'")
    yield from map_figures(result)
    if (forecast := result.forecast) is None:
        return
    if len(forecast.mode_counts) > 1:
        yield "convergence", draw_convergence(forecast)
    if len(forecast.names) > 1:
        yield "correlations", draw_correlations(forecast)
    if len(set(forecast.families)) > 4 and len(forecast.names) <= 60:
        yield "gallery", draw_gallery(forecast)
    if forecast.template_bias is not None:
        yield "biases", draw_biases(forecast, forecast.template_bias)
    if forecast.slices:
        yield "slices", draw_slices(forecast)
    if (scan := draw_scans(forecast)) is not None:
        yield "scan", scan


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", type=Path, help="a result file")
    parser.add_argument("--folder", type=Path, default=Path(), help="where the pictures go (default: here)")
    parser.add_argument("--format", default="png", choices=["png", "pdf", "svg"])
    options = parser.parse_args(arguments)
    try:
        pictures = list(figures(read_result(options.result)))
        if not pictures:
            raise ValueError(f"{options.result}: holds neither Gamma nor a forecast to draw")
        options.folder.mkdir(parents=True, exist_ok=True)
        for name, figure in pictures:
            path = options.folder / f"{options.result.stem}_{name}.{options.format}"
            figure.savefig(path, dpi=120)
            print(path)
    except (OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
