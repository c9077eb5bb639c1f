"""New shapes through a result's matrices."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import h5py
import numpy as np

from modal_kokkos._call import Call
from modal_kokkos._inputs import as_yaml, plain_input
from modal_kokkos._table import Table, converged, marked
from modal_kokkos.errors import decoded

Shape = str | Mapping[str, Any] | Callable[..., Any]
"""A name, an entry as under the key `shapes`, or a function S(k1, k2, k3) of arrays."""

# What new shapes need of a result file, beside its matrices.
_NEEDED = {"sky", "bands", "estimate", "late_modes", "primordial_modes", "templates", "template_maps"}


@dataclass(frozen=True, repr=False)
class Constraints:
    """What a result says of S shapes, and of its D maps if it has any. Arrays have the shapes along their last axis."""

    names: list[str]
    parameters: list[dict[str, float]]
    sigma: np.ndarray  # of each shape alone: from the simulations if there are any, else the forecast's
    sigma_forecast: np.ndarray
    sigma_optimal: np.ndarray  # NaN without diagnostics
    sigma_marginalised: np.ndarray
    lensing_bias: np.ndarray  # of `fnl` if there are maps; else the forecast's, which is NaN without diagnostics
    fit_correlation: np.ndarray
    late_share: np.ndarray  # NaN without diagnostics
    fisher: np.ndarray
    correlation: np.ndarray
    fnl: np.ndarray | None = None  # (D, S): each shape alone, with no bias subtracted
    fnl_joint: np.ndarray | None = None  # (D, S): all shapes at once; its error is sigma_marginalised
    lensing_bias_joint: np.ndarray | None = None
    simulated_fnl: np.ndarray | None = None  # (simulation, S)
    sigma_lensed: np.ndarray | None = None  # the forecast's, with the variance that lensing adds
    sigma_error: np.ndarray | None = None
    response: np.ndarray | None = None  # what took the place of fsky
    response_error: np.ndarray | None = None  # NaN for results of 1.1 and before, whose response is fsky
    doubt: np.ndarray | float = 0.0  # the share by which the primordial modes or the radii may have moved sigma
    simulation_noise: np.ndarray | None = None  # the error that the finite simulations leave in fnl
    # With the X templates that the result lists. As for `sigma`, the figures are the estimate's if there are maps.
    template_names: list[str] = field(default_factory=list)
    template_bias: np.ndarray | None = None  # (X, S), at their stated amplitudes
    sigma_with_templates: np.ndarray | None = None
    fnl_with_templates: np.ndarray | None = None  # (D, S)
    lensing_bias_with_templates: np.ndarray | None = None  # what is left in that; 0 if lensing is listed

    @property
    def converged(self) -> np.ndarray:
        """Whether the bases pass the tests that were made. The figures of the other shapes are not to be trusted."""
        return converged(self.fit_correlation, self.late_share, self.doubt)

    def _table(self) -> Table:
        columns = {
            "raw fNL": None if self.fnl is None else self.fnl[0],
            "sigma": self.sigma,
            "its error": self.sigma_error,
            "response": self.response,
            "+-": self.response_error,
            "optimal": self.sigma_optimal,
            "lensed": self.sigma_lensed if self.fnl is None else None,
            "lensing bias": self.lensing_bias,
            "fNL with templates": None if self.fnl_with_templates is None else self.fnl_with_templates[0],
            "sigma with templates": self.sigma_with_templates,
            "fit": self.fit_correlation,
            "captured": self.late_share,
        }
        return Table(
            "forecast" if self.fnl is None else "estimates from the first map",
            marked(self.names, self.converged),
            columns,
        )

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


class Constrainer:
    """What a result file holds for new shapes. It keeps no tie to the file, and makes the rest on first use."""

    def __init__(self, file: h5py.File, matrices: dict[str, np.ndarray | None]) -> None:
        self._matrices = {name: matrices[name] for name in ("gamma_prime", "gram")}
        self._stored: Any = None
        buffer = io.BytesIO()
        with h5py.File(buffer, "w") as image:
            image.attrs.update({name: v for name, v in file.attrs.items() if name != "input"}, input="")
            for name in _NEEDED & set(file):
                file.copy(name, image)
        self._image = buffer.getvalue()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_stored": None}

    def _open(self, core: Any, call: Call) -> Any:
        path = call.path("the result")
        path.write_bytes(self._image)
        with h5py.File(path, "r+", locking=False) as file:
            file.update({name: matrix for name, matrix in self._matrices.items() if matrix is not None})
        return core.Stored(bytes(path))

    def __call__(self, shapes: Shape | Sequence[Shape], diagnostics: bool) -> Constraints:
        call = Call()
        with call.entered(stacklevel=3) as core:
            self._stored = self._stored or self._open(core, call)
            yaml = as_yaml(plain_input({"shapes": shapes}, call))
            found = self._stored.constrain(yaml, len(call.functions), diagnostics, call)
        return Constraints(**found | {key: list(map(decoded, found[key])) for key in ("names", "template_names")})
