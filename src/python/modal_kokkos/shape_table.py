"""Write a shape that is held in NumPy arrays as a table that modal_kokkos reads."""

from __future__ import annotations

import os
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike


def _points(axes: list[np.ndarray], values: np.ndarray) -> list[np.ndarray]:
    """The coordinates of every value: the axes are those of a grid, or broadcast against the values."""
    if values.ndim == len(axes) and all(axis.ndim == 1 for axis in axes):
        if tuple(map(len, axes)) != values.shape:
            raise ValueError(f"values has the shape {values.shape}, but the axes make {tuple(map(len, axes))}")
        return list(np.meshgrid(*axes, indexing="ij"))
    return [np.broadcast_to(axis, values.shape) for axis in axes]


def write_shape_table(
    path: str | os.PathLike[str],
    values: ArrayLike,
    *axes: ArrayLike,
    holds: Literal["S", "B_zeta", "B_phi", "fNL"] = "S",
    k_units: Literal["1/Mpc", "h/Mpc"] = "1/Mpc",
) -> None:
    """Write `values` at the axes k1, k2, k3; at one axis k that serves all three; or at the ratios x1, x2.

    Axes are those of a grid, in the order of the indices of `values`, or hold one coordinate for each value.
    Points that make no triangle are left out, so they may hold anything.
    """
    if holds not in ("S", "B_zeta", "B_phi", "fNL") or k_units not in ("1/Mpc", "h/Mpc"):
        raise ValueError(f"holds={holds!r}, k_units={k_units!r}: give S, B_zeta, B_phi or fNL, and 1/Mpc or h/Mpc")
    if not 1 <= len(axes) <= 3:
        raise ValueError(f"there are {len(axes)} axes; give k, or k1, k2 and k3, or x1 and x2")
    table = np.asarray(values, dtype=float)
    points = _points([np.asarray(axis, dtype=float) for axis in (axes * 3 if len(axes) == 1 else axes)], table)
    sides = np.sort(points if len(points) == 3 else [*points, np.ones(table.shape)], axis=0)
    inside = (sides[0] > 0) & (sides[0] + sides[1] >= sides[2] * (1 - 1e-12))
    rows = np.transpose([column[inside] for column in (*points, table)])
    bad = rows[~np.isfinite(rows[:, -1])]
    if len(bad):
        raise ValueError(f"the value at the triangle {bad[0, :-1].tolist()} is {bad[0, -1]}")
    titles = [f"k{n}[{k_units}]" for n in (1, 2, 3)] if len(points) == 3 else ["x1", "x2"]
    np.savetxt(path, rows, "%.12g", header=" ".join([*titles, holds]))
