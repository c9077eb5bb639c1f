"""Read a result file of modal_kokkos into NumPy arrays."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import h5py
import numpy as np

from modal_kokkos._table import Table, converged, marked
from modal_kokkos._thresholds import GRAM_CUT
from modal_kokkos.constraints import Constrainer, Constraints, Shape
from modal_kokkos.errors import InputError, ModalWarning, decoded

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Slice:
    """The reduced bispectrum of every shape along one line of multipoles."""

    label: str
    multipoles: np.ndarray  # (point, 3)
    bispectrum: np.ndarray  # (shape, point), in muK^3 for fNL = 1


@dataclass(frozen=True)
class Forecast:
    """The group /forecast. The first axis of each array runs over the shapes."""

    names: list[str]
    families: list[str]
    parameters: dict[str, np.ndarray]  # NaN where a shape lacks the parameter
    sigma: np.ndarray
    sigma_marginalised: np.ndarray
    lensing_bias: np.ndarray
    fit_correlation: np.ndarray
    late_share: np.ndarray
    fisher: np.ndarray
    correlation: np.ndarray
    primordial_coefficients: np.ndarray
    late_coefficients: np.ndarray
    mode_counts: np.ndarray
    sigma_by_modes: np.ndarray
    slices: list[Slice]
    sigma_optimal: np.ndarray = field(default_factory=lambda: np.empty(0))
    sigma_optimal_error: np.ndarray = field(default_factory=lambda: np.empty(0))  # NaN in the oldest results
    carrier: np.ndarray = field(default_factory=lambda: np.empty(0))  # of each shape's band, or NaN for a sum
    sigma_lensed: np.ndarray = field(default_factory=lambda: np.empty(0))  # NaN in results of 1.1 and before
    depth_gain: np.ndarray = field(default_factory=lambda: np.empty(0))  # on the Fisher information, by uneven noise
    doubt: np.ndarray | float = 0.0  # the share by which the primordial modes or the radii may have moved sigma
    template_names: list[str] = field(default_factory=list)  # the listed ones
    template_bias: np.ndarray | None = None  # (template, shape), at their stated amplitudes
    template_share: np.ndarray | None = None  # of each template in the late basis; NaN for a map
    template_sigma: np.ndarray | None = None  # of each template's amplitude alone
    sigma_with_templates: np.ndarray | None = None

    @property
    def converged(self) -> np.ndarray:
        """Whether both bases serve each shape. The figures of the others are not to be trusted."""
        return converged(self.fit_correlation, self.late_share, self.doubt)

    @property
    def labels(self) -> list[str]:
        """The names, with a remark where a shape has not converged."""
        return marked(self.names, self.converged)


@dataclass(frozen=True)
class Peak:
    """The highest peak of one scan. Each array has a value for each map."""

    family: str
    shape: np.ndarray
    local_sigma: np.ndarray
    p_value: np.ndarray  # after the look-elsewhere effect
    global_sigma: np.ndarray


@dataclass(frozen=True)
class Estimate:
    """The group /estimate, for D maps and S shapes. No bias is subtracted."""

    files: list[str]
    beta: np.ndarray  # (D, late mode)
    simulated_beta: np.ndarray
    coefficients: np.ndarray  # (D, late mode): the measured bispectrum
    fnl: np.ndarray  # (D, S)
    sigma: np.ndarray
    lensing_bias: np.ndarray
    fnl_joint: np.ndarray
    sigma_joint: np.ndarray
    lensing_bias_joint: np.ndarray
    simulated_fnl: np.ndarray  # (simulation, S)
    templates: dict[str, tuple[np.ndarray, float]]  # the amplitude in each map, and its error
    chi_squared: np.ndarray
    simulated_chi_squared: np.ndarray
    degrees_of_freedom: int
    peaks: list[Peak]
    filled_map: np.ndarray | None  # (latitude, longitude), in muK
    mask: np.ndarray | None
    sigma_error: np.ndarray = field(default_factory=lambda: np.empty(0))
    response: np.ndarray = field(default_factory=lambda: np.empty(0))  # what took the place of fsky
    response_error: np.ndarray = field(default_factory=lambda: np.empty(0))  # NaN if the response is only fsky
    simulation_noise: np.ndarray = field(default_factory=lambda: np.empty(0))  # what they leave in fnl; part of sigma
    expected_chi_squared: tuple[float, float] | None = None  # the mean and the scatter of Gaussian skies
    simulations: int = 0  # in the linear term; simulated_fnl has only those of the first round
    # With the listed templates, if there are any:
    template_bias: np.ndarray | None = None  # (template, S)
    fnl_with_templates: np.ndarray | None = None  # (D, S)
    sigma_with_templates: np.ndarray | None = None
    lensing_bias_with_templates: np.ndarray | None = None  # what is left in that fNL; 0 if lensing is listed

    def _remarks(self) -> list[str]:
        """What the first map says beside the shapes' amplitudes."""
        errors = f"{self.simulations} simulations" if self.simulations else "the forecast"
        lines = [f"from the first of {len(self.files)} maps" if len(self.files) > 1 else "from one map"]
        lines[0] += f", with errors from {errors}"
        if np.isnan(self.response_error).any():
            lines.append("the response was not measured, and is taken to be fsky")
        lines += [f"amplitude of {name}: {a[0]:.3g} +- {sigma:.3g}" for name, (a, sigma) in self.templates.items()]
        if len(self.chi_squared):
            lines.append(f"chi^2 of beta: {self.chi_squared[0]:.1f} for {self.degrees_of_freedom} degrees of freedom")
        if self.expected_chi_squared:
            lines[-1] += "; Gaussian skies give {:.1f} +- {:.1f}".format(*self.expected_chi_squared)
        return lines + [
            f"highest peak of {peak.family}: {peak.local_sigma[0]:.2f} sigma, {peak.global_sigma[0]:.2f} over the scan"
            for peak in self.peaks
        ]


@dataclass(frozen=True, repr=False)
class Result:
    """A result, without its tables. What the run did not store is None."""

    attributes: dict[str, Any]
    timings: dict[str, float]
    warnings: list[str]
    late_modes: np.ndarray
    primordial_modes: np.ndarray
    gamma_prime: np.ndarray | None
    gram: np.ndarray | None
    gamma: np.ndarray | None
    forecast: Forecast | None
    estimate: Estimate | None = None
    late_basis: np.ndarray | None = None  # (function, l)
    channels: np.ndarray | None = None  # rows of field, lmin, lmax
    skies: list[np.ndarray] = field(default_factory=list)  # in muK: what `run` simulated, if not into files
    _constrainer: Constrainer | None = field(default=None, compare=False)

    def constrain(self, shapes: Shape | Sequence[Shape], diagnostics: bool = True) -> Constraints:
        """Forecast new shapes, and estimate their fNL if the result has maps, without computing Gamma again.

        Args:
            shapes: Names, entries as under the key `shapes`, and functions S(k1, k2, k3) that take and return arrays,
                with k in 1/Mpc. An entry {"function": f, "omega": 40} calls f(k1, k2, k3, omega=40).
            diagnostics: Whether to test the late basis and the radii, and forecast the lensing bias. That is most of
                the cost.
        """
        if self._constrainer is None:
            raise InputError("only a result of run or read_result can constrain shapes")
        return self._constrainer(shapes, diagnostics)

    def _table(self) -> Table:
        caption = f"modal_kokkos result: {len(self.late_modes)} late by {len(self.primordial_modes)} primordial modes"
        if (forecast := self.forecast) is None:
            return self._table_without_shapes(caption)
        if len(forecast.carrier):
            caption = "modal_kokkos result over bands of frequency"
        source = self.estimate or forecast
        cleaned = self.estimate.fnl_with_templates if self.estimate else None
        columns = {
            "raw fNL": self.estimate.fnl[0] if self.estimate else None,
            "sigma": source.sigma,
            "its error": self.estimate.sigma_error if self.estimate else None,
            "response": self.estimate.response if self.estimate else None,
            "optimal": forecast.sigma_optimal,
            "lensed": None if self.estimate else forecast.sigma_lensed,
            "lensing bias": source.lensing_bias,
            "fNL with templates": None if cleaned is None else cleaned[0],
            "sigma with templates": source.sigma_with_templates,
            "fit": forecast.fit_correlation,
            "captured": forecast.late_share,
        }
        return Table(caption, forecast.labels, columns, self.estimate._remarks() if self.estimate else [])

    def _table_without_shapes(self, caption: str) -> Table:
        """A measurement shows the standard templates."""
        if self.estimate is None:
            return Table(caption, [], {})
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ModalWarning)
                table = self.constrain(["local", "equilateral", "orthogonal"])._table()
        except (InputError, ImportError):
            table = Table(caption, [], {})
        table.caption, table.remarks = caption, self.estimate._remarks()
        return table

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


def _texts(dataset: Any) -> list[str]:
    return [decoded(value) for value in dataset[()]]


def _if_stored(group: Any, name: str) -> Any:
    return group[name][()] if name in group else None


def _read_forecast(group: Any) -> Forecast:
    slices = group.get("slices", {})
    special = {
        "names": _texts(group["names"]),
        "families": _texts(group["families"]),
        "parameters": {name: values[()] for name, values in group.get("parameters", {}).items()},
        "carrier": group["carrier"][()] if "carrier" in group else np.empty(0),
        "template_names": _texts(group["templates/names"]) if "templates" in group else [],
        "template_bias": _if_stored(group, "templates/bias"),
        "template_share": _if_stored(group, "templates/late_share"),
        "template_sigma": _if_stored(group, "templates/sigma"),
        "sigma_with_templates": _if_stored(group, "sigma_with_templates"),
        "mode_counts": group["convergence/modes"][()],
        "sigma_by_modes": group["convergence/sigma"][()],
        "slices": [
            Slice(one.attrs["label"], one["multipoles"][()], one["bispectrum"][()])
            for one in (slices[str(n)] for n in range(len(slices)))
        ],
    }
    if "sigma_optimal" not in group:
        optimal = group["sigma"][()] * np.sqrt(group["late_share"][()])
        special |= {"sigma_optimal": optimal, "sigma_optimal_error": np.full_like(optimal, np.nan)}
    untested = np.full(len(group["sigma"]), np.nan)
    special["doubt"] = np.fmax(group.get("doubt_of_modes", untested), group.get("doubt_of_radii", untested))
    if "sigma_lensed" not in group:
        special |= {"sigma_lensed": untested, "depth_gain": np.ones_like(untested)}
    plain = {name: group[name][()] for name in Forecast.__dataclass_fields__ if name not in special}
    return Forecast(**special, **plain)


def _read_estimate(group: Any) -> Estimate:
    """A result with several bands has beta in their groups, and no tests without a model."""
    maps = len(group["files"])
    simulations = len(group["simulations/beta" if "beta" in group else "simulations/fnl"])

    def optional(name: str, *rows: int) -> Any:
        return group[name][()] if name in group else np.empty((*rows, 0))

    def newer(name: str, older: float) -> Any:
        return group[name][()] if name in group else np.full(optional("sigma").shape, older)

    fsky = group.file["sky" if "sky" in group.file else "bands/0/sky"].attrs["fsky"]
    peaks, templates = group.get("peaks", {}), {}
    test = group["chi_squared"].attrs if "chi_squared" in group else {}
    if "templates" in group:
        joint = group["templates/joint"]
        amplitudes = zip(joint["amplitude"][()].T, joint["sigma"][()].tolist(), strict=True)
        templates = dict(zip(_texts(group["templates/names"]), amplitudes, strict=True))
    return Estimate(
        files=_texts(group["files"]),
        beta=optional("beta", maps),
        simulated_beta=optional("simulations/beta", simulations),
        coefficients=optional("coefficients", maps),
        fnl=optional("fnl", maps),
        sigma=optional("sigma"),
        lensing_bias=optional("lensing_bias"),
        fnl_joint=optional("joint/fnl", maps),
        sigma_joint=optional("joint/sigma"),
        lensing_bias_joint=optional("joint/lensing_bias"),
        simulated_fnl=optional("simulations/fnl", simulations),
        templates=templates,
        chi_squared=optional("chi_squared"),
        simulated_chi_squared=optional("simulations/chi_squared"),
        degrees_of_freedom=int(group["chi_squared"].attrs["degrees_of_freedom"]) if "beta" in group else 0,
        peaks=[
            Peak(
                decoded(one.attrs["family"]),
                *(one[name][()] for name in ("shape", "local_sigma", "p_value", "global_sigma")),
            )
            for one in (peaks[str(n)] for n in range(len(peaks)))
        ],
        filled_map=_if_stored(group, "picture/map"),
        mask=_if_stored(group, "picture/mask"),
        sigma_error=newer("sigma_error", np.nan),
        response=newer("response", fsky),
        response_error=newer("response_error", np.nan),
        simulations=int(group.attrs.get("simulations", simulations)),
        simulation_noise=newer("simulation_noise", np.nan),
        expected_chi_squared=(float(test["expected"]), float(test["scatter"])) if "expected" in test else None,
        template_bias=_if_stored(group, "template_bias"),
        fnl_with_templates=_if_stored(group, "fnl_with_templates"),
        sigma_with_templates=_if_stored(group, "sigma_with_templates"),
        lensing_bias_with_templates=_if_stored(group, "lensing_bias_with_templates"),
    )


def read_result(path: str | os.PathLike[str]) -> Result:
    """Raises OSError for a file that cannot be opened, and ValueError for one that is no result of a known version."""
    if not os.path.isfile(path):
        raise FileNotFoundError(f"{path}: no such file")
    if not h5py.is_hdf5(path):
        raise ValueError(f"{path}: is not an HDF5 file")
    # Through a stream HDF5 takes no lock, and does not mind how the caller has the file open.
    with open(path, "rb") as stream, h5py.File(stream, "r") as file:
        version = file.attrs.get("format_version", 1)
        if version > FORMAT_VERSION:
            raise ValueError(f"{path}: has format_version {version}, and this release reads up to {FORMAT_VERSION}")
        if "timings" not in file or "late_modes" not in file:
            raise ValueError(f"{path}: is not a result of modal_kokkos")
        sky: dict[str, Any] = {name: file["sky"][name][()] for name in ("late_basis", "channels") if "sky" in file}
        matrices: dict[str, Any] = {
            name: file[name][()] if name in file else None for name in ("gamma_prime", "gram", "gamma")
        }
        return Result(
            attributes={name: decoded(v) if isinstance(v, str) else v for name, v in file.attrs.items()},
            timings=dict(file["timings"].attrs),
            warnings=_texts(file["warnings"]),
            late_modes=file["late_modes"][()],
            primordial_modes=file["primordial_modes"][()],
            forecast=_read_forecast(file["forecast"]) if "forecast" in file else None,
            estimate=_read_estimate(file["estimate"]) if "estimate" in file else None,
            **sky,
            **matrices,
            _constrainer=Constrainer(file, matrices),
        )


def column_error(found: np.ndarray, expected: np.ndarray, gram: np.ndarray) -> float:
    """The error that `tolerance` bounds: the largest relative error of a column of Gamma', after whitening."""
    diagonal = np.diag(gram)
    scale = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
    values, vectors = np.linalg.eigh(gram * scale * scale[:, None])
    kept = values > GRAM_CUT * values[-1]
    whitening = vectors[:, kept].T * scale / np.sqrt(values[kept])[:, None]
    errors, norms = (np.linalg.norm(whitening @ matrix, axis=0) for matrix in (found - expected, expected))
    return float(np.max(errors / norms))
