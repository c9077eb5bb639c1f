"""Pictures of what a run measured from maps. Those of one map are of the first."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from modal_kokkos._curves import MOST_CURVES, as_text, scans_of, some_shapes, wrapped
from modal_kokkos.result import Estimate, Forecast, Result

FNL = r"$f_\mathrm{NL}$"
WHITENED = r"$b\,v_1v_2v_3/\sqrt{C_1C_2C_3}$"


def _panels(count: int, height: float) -> tuple[Figure, list[Any]]:
    columns = min(count, 4)
    rows = -(-count // columns)
    figure = Figure(figsize=(1 + 2.8 * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def _draw_estimates_of(axes: Any, estimate: Estimate, s: int) -> None:
    """A joint error that would dwarf the shape's own is given in words."""
    maps, alone = np.arange(len(estimate.files)), estimate.fnl[:, s] - estimate.lensing_bias[s]
    widening = estimate.sigma_joint[s] / estimate.sigma[s]
    is_drawn = estimate.fnl.shape[1] > 1 and widening < 5
    offset = (0.15 if len(maps) > 1 else 0.4) if is_drawn else 0
    axes.errorbar(maps - offset, alone, estimate.sigma[s], fmt="o", capsize=3, label="alone")
    if is_drawn:
        joint = estimate.fnl_joint[:, s] - estimate.lensing_bias_joint[s]
        axes.errorbar(maps + offset, joint, estimate.sigma_joint[s], fmt="s", capsize=3, label="jointly")
    axes.axhline(0, color="k", linewidth=0.5)
    axes.set(xlim=(-1, len(maps)), xticks=maps[:: -(-len(maps) // 6)])
    remarks = ["map"] if len(maps) > 1 else []
    if len(maps) == 1:
        axes.set_xticks([-offset, offset][: 1 + is_drawn], ["alone", "jointly"][: 1 + is_drawn])
    elif is_drawn:
        axes.legend(fontsize="small")
    if not widening < 5:
        remarks.append(f"jointly: {widening:.0f} times the error" if np.isfinite(widening) else "jointly: degenerate")
    axes.set_xlabel("\n".join(remarks))


def draw_estimates(estimate: Estimate, forecast: Forecast) -> Figure:
    shapes = some_shapes(forecast)
    figure, panels = _panels(len(shapes), 3)
    for axes, s in zip(panels, shapes, strict=True):
        _draw_estimates_of(axes, estimate, s)
        axes.set_title(wrapped(forecast.labels[s]), fontsize="medium")
    panels[0].set(ylabel=f"{FNL} less the lensing bias")
    return figure


def draw_simulations(estimate: Estimate, forecast: Forecast) -> Figure:
    shapes = some_shapes(forecast)
    figure, panels = _panels(len(shapes), 3)
    for axes, s in zip(panels, shapes, strict=True):
        axes.hist(estimate.simulated_fnl[:, s], "auto", density=True, color="0.75", label="simulations")
        x = np.linspace(-4, 4, 200)
        axes.plot(
            x * forecast.sigma[s], np.exp(-x * x / 2) / (np.sqrt(2 * np.pi) * forecast.sigma[s]), label="forecast"
        )
        axes.axvline(estimate.fnl[0, s] - estimate.lensing_bias[s], color="C3", label="map")
        axes.set(xlabel=FNL, yticks=[])
        axes.set_title(wrapped(forecast.labels[s]), fontsize="medium")
    panels[0].legend(fontsize="small", loc="upper left")
    return figure


def draw_significance(estimate: Estimate, forecast: Forecast) -> Figure | None:
    scans = list(scans_of(forecast))
    if not scans:
        return None
    figure = Figure(figsize=(6.4, 3.6 * len(scans)), layout="constrained")
    heights = (estimate.fnl[0] - estimate.lensing_bias) / estimate.sigma
    for axes, (family, along, curves) in zip(figure.subplots(len(scans), squeeze=False)[:, 0], scans, strict=True):
        for label, shapes in curves.items():
            x = forecast.parameters[along][shapes]
            (line,) = axes.plot(x, np.where(forecast.converged[shapes], heights[shapes], np.nan), label=label)
            axes.plot(x, heights[shapes], ":", color=line.get_color())
        peak = next(peak for peak in estimate.peaks if peak.family == family)
        axes.plot(forecast.parameters[along][peak.shape[0]], heights[peak.shape[0]], "ko", fillstyle="none")
        title = rf"{as_text(family)}: {peak.local_sigma[0]:.1f}$\sigma$, "
        title += rf"or {peak.global_sigma[0]:.1f}$\sigma$ over the whole scan"
        if not all(forecast.converged[shapes].all() for shapes in curves.values()):
            title += " (dotted: not converged)"
        axes.set(title=title, xlabel=as_text(along), ylabel=rf"{FNL}$/\sigma$")
        axes.grid(alpha=0.3)
        if 1 < len(curves) <= MOST_CURVES:
            axes.legend(fontsize="small")
    return figure


def draw_map(filled: np.ndarray, mask: np.ndarray) -> Figure:
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    longitudes = np.linspace(-np.pi, np.pi, filled.shape[1] + 1)
    latitudes = np.linspace(np.pi / 2, -np.pi / 2, filled.shape[0] + 1)
    limit = 3 * filled.std()
    for n, (title, values) in enumerate({"masked": np.where(mask > 0, filled, np.nan), "filled": filled}.items()):
        axes = figure.add_subplot(1, 2, n + 1, projection="mollweide", facecolor="0.5")
        image = axes.pcolormesh(longitudes, latitudes, values, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True)
        axes.set(title=title, xticks=[], yticks=[])
    figure.colorbar(image, ax=figure.axes, label=r"$\mu$K", shrink=0.7)
    return figure


class _Bispectra:
    """The measured bispectrum and a model's, of the first field, as b v1 v2 v3 / sqrt(C1 C2 C3)."""

    def __init__(self, result: Result, estimate: Estimate, basis: np.ndarray, channels: np.ndarray) -> None:
        self.basis = basis[: len(basis) // len(channels)]
        self.lmin, self.lmax = channels[0, 1:]
        self.modes = result.late_modes
        self.coefficients = {"measured": estimate.coefficients[0]}
        if forecast := result.forecast:
            s = int(np.argmax(np.abs(estimate.fnl[0] / estimate.sigma)))
            name = f"{wrapped(forecast.labels[s])}\n{FNL} = {estimate.fnl[0, s]:.3g}"
            self.coefficients[name] = estimate.fnl[0, s] * forecast.late_coefficients[s]

    def at(self, coefficients: np.ndarray, ell: np.ndarray) -> np.ndarray:
        """At the multipoles along the first axis of `ell`; NaN where they make no triangle."""
        own = self.modes.max(axis=1) < len(self.basis)
        tensor = np.zeros((len(self.basis),) * 3)
        for order in itertools.permutations(range(3)):
            np.add.at(tensor, tuple(self.modes[own][:, order].T), coefficients[own] / 6)
        inside = (
            (ell.min(axis=0) >= self.lmin) & (ell.max(axis=0) <= self.lmax) & (2 * ell.max(axis=0) <= ell.sum(axis=0))
        )
        a, b, c = (self.basis[:, side] for side in ell[:, inside])
        values = np.full(inside.shape, np.nan)
        values[inside] = np.einsum("ijn,in,jn->n", np.tensordot(tensor, c, 1), a, b)
        return values


def draw_measured_slices(bispectra: _Bispectra) -> Figure:
    sums = [round(share * bispectra.lmax) for share in (0.5, 1, 1.5, 2)]
    figure = Figure(figsize=(12, 2.9 * len(bispectra.coefficients)), layout="constrained")
    rows = figure.subplots(len(bispectra.coefficients), len(sums), squeeze=False)
    for row, (name, coefficients) in zip(rows, bispectra.coefficients.items(), strict=True):
        for axes, total in zip(row, sums, strict=True):
            side = np.unique(np.linspace(0, total // 2, 120).round().astype(int))
            l1, l2 = np.meshgrid(side, side)
            values = bispectra.at(coefficients, np.array([l1, l2, total - l1 - l2]))
            limit = np.nanpercentile(np.abs(values), 95) if np.isfinite(values).any() else 1
            image = axes.pcolormesh(side, side, values, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True)
            figure.colorbar(image, shrink=0.75, extend="both").formatter.set_powerlimits((-2, 2))  # type: ignore[attr-defined]
            axes.set(title=rf"$\ell_1+\ell_2+\ell_3={total}$", xlabel=r"$\ell_1$", aspect="equal")
        row[0].set(ylabel=f"{name}\n" + r"$\ell_2$")
    figure.suptitle(f"{WHITENED}, which has no unit", fontsize="medium")
    return figure


def draw_measured_volume(bispectra: _Bispectra) -> Figure:
    """The fifth of the triangles where the bispectrum is largest, in the half with l1 <= l2."""
    side = np.unique(np.linspace(bispectra.lmin, bispectra.lmax, 42)[1:-1].round().astype(int))
    ell = np.array(np.meshgrid(side, side, side)).reshape(3, -1)
    ell = ell[:, ell[0] <= ell[1]]
    figure = Figure(figsize=(5.2 * len(bispectra.coefficients), 5.8), layout="constrained")
    for n, (name, coefficients) in enumerate(bispectra.coefficients.items()):
        values = bispectra.at(coefficients, ell)
        least, limit = np.nanpercentile(np.abs(values), [80, 98])
        shown = np.abs(values) >= least
        axes = figure.add_subplot(1, len(bispectra.coefficients), n + 1, projection="3d", elev=20, azim=-20)
        style = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit, "alpha": 0.6, "linewidths": 0}
        dots = axes.scatter(*ell[:, shown], c=values[shown], **style)
        figure.colorbar(dots, location="bottom", shrink=0.7, extend="both", label=f"{WHITENED}, which has no unit")
        axes.set_box_aspect(None, zoom=0.88)
        axes.set(title=name, xlabel=r"$\ell_1$", ylabel=r"$\ell_2$", zlabel=r"$\ell_3$")
        axes.set(**dict.fromkeys(("xlim", "ylim", "zlim"), (0, bispectra.lmax)))
    return figure


def map_figures(result: Result) -> Iterator[tuple[str, Figure]]:
    if (estimate := result.estimate) is None:
        return
    if estimate.filled_map is not None and estimate.mask is not None:
        yield "map", draw_map(estimate.filled_map, estimate.mask)
    if result.late_basis is not None and result.channels is not None:
        bispectra = _Bispectra(result, estimate, result.late_basis, result.channels)
        yield "measured_slices", draw_measured_slices(bispectra)
        yield "measured_volume", draw_measured_volume(bispectra)
    if (forecast := result.forecast) is None:
        return
    yield "estimates", draw_estimates(estimate, forecast)
    if len(estimate.simulated_fnl):
        yield "simulations", draw_simulations(estimate, forecast)
    if (significance := draw_significance(estimate, forecast)) is not None:
        yield "significance", significance
