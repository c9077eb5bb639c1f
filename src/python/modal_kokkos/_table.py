"""Tables of shapes, for a terminal and for a notebook."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence

import numpy as np

from modal_kokkos._thresholds import LEAST_FIT, LEAST_LATE_SHARE, MOST_DOUBT

_MOST_ROWS = 24


def converged(fit_correlation: np.ndarray, late_share: np.ndarray, doubt: np.ndarray | float) -> np.ndarray:
    """The tests that the program warns of. One that was not made counts as passed."""
    return np.asarray(
        (fit_correlation >= LEAST_FIT) & ~(late_share < LEAST_LATE_SHARE) & ~np.greater(doubt, MOST_DOUBT)
    )


def marked(names: Sequence[str], are_converged: np.ndarray) -> list[str]:
    return [name if is_good else f"{name} (not converged)" for name, is_good in zip(names, are_converged, strict=True)]


class Table:
    """A row for each name, or for an even choice from many. Columns that hold no number are left out."""

    def __init__(
        self, caption: str, names: Sequence[str], columns: Mapping[str, np.ndarray | None], remarks: Sequence[str] = ()
    ) -> None:
        self.remarks = remarks
        known = {
            title: values for title, values in columns.items() if values is not None and not np.isnan(values).all()
        }
        shown = np.unique(np.linspace(0, len(names) - 1, min(len(names), _MOST_ROWS)).round().astype(int))
        self.caption = caption + (f" ({len(shown)} of {len(names)} shapes)" if len(shown) < len(names) else "")
        self.rows = [["shape", *known]] if names else []
        self.rows += [[names[n], *(f"{values[n]:.4g}" for values in known.values())] for n in shown]

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        lines = ("  ".join(map(str.rjust, row, widths)) for row in self.rows)
        return "\n".join([self.caption, *lines, *self.remarks])

    def html(self) -> str:
        lines = [f"<caption>{html.escape(self.caption)}</caption>"]
        for n, row in enumerate(self.rows):
            tag = "td" if n else "th"
            lines.append("<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>")
        return f"<table>{''.join(lines)}</table>" + "<br>".join(map(html.escape, self.remarks))
