"""Which shapes of a forecast make the curves of a picture."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

import numpy as np

from modal_kokkos.result import Forecast

MOST_CURVES = 8


def some_shapes(forecast: Forecast) -> np.ndarray:
    """All shapes; or those that are in no scan, and a few spread over the scans."""
    count = len(forecast.names)
    if count <= MOST_CURVES:
        return np.arange(count)
    is_scanned = np.isin(forecast.families, [family for family, _, _ in scans_of(forecast)])
    groups = (np.flatnonzero(~is_scanned), np.flatnonzero(is_scanned))
    spread = [group[np.linspace(0, len(group) - 1, min(len(group), 4)).round().astype(int)] for group in groups]
    return np.sort(np.concatenate(spread))


def as_text(name: str) -> str:
    """Keeps Matplotlib from taking a $ for mathematics, and from hiding a name that starts with _ from a legend."""
    return ("\N{ZERO WIDTH SPACE}" if name.startswith("_") else "") + name.replace("$", r"\$")


def wrapped(label: str) -> str:
    """Short enough for a tick or a small panel."""
    return as_text(textwrap.fill(label.replace("(", " (").replace("  ", " "), 24, max_lines=3, placeholder="..."))


def scans_of(forecast: Forecast) -> Iterator[tuple[str, str, dict[str, np.ndarray]]]:
    """For each family that is scanned: its name, the parameter with most values, and the shapes of each curve."""
    for family in dict.fromkeys(forecast.families):
        members = np.flatnonzero(np.array(forecast.families) == family)
        values = {name: v for name, v in forecast.parameters.items() if np.isfinite(v[members]).all()}
        counts = {name: len(set(v[members])) for name, v in values.items()}
        if max(counts.values(), default=0) < 3:
            continue
        along = max(counts, key=lambda name: counts[name])
        curves: dict[str, list[int]] = {}
        for shape in sorted(members, key=lambda shape: values[along][shape]):
            others = (f"{name} = {v[shape]:.3g}" for name, v in values.items() if name != along and counts[name] > 1)
            curves.setdefault(as_text(", ".join(others) or family), []).append(int(shape))
        yield family, along, {label: np.array(shapes) for label, shapes in curves.items()}
