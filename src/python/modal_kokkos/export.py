"""Write a transfer file for modal_kokkos from CAMB (Lewis, Challinor and Lasenby)."""

from __future__ import annotations

import argparse
import ast
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

FORMAT_VERSION = 1
PLANCK_2018 = {"H0": 67.36, "ombh2": 0.02237, "omch2": 0.12, "tau": 0.0544, "As": 2.1e-9, "ns": 0.9649, "mnu": 0.06}
# CAMB's highest multipoles, the lensed ones above all, are less accurate than the rest.
MULTIPOLE_MARGIN = 250

Contents = tuple[dict[str, np.ndarray], dict[str, Any]]


def _warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _given_parameters(ini: Path | None, overrides: dict[str, Any]) -> Any:
    import camb

    if ini is None:
        alternatives = {"H0": {"cosmomc_theta", "thetastar"}, "tau": {"zrei", "Reion.redshift"}}
        defaults = {name: v for name, v in PLANCK_2018.items() if not alternatives.get(name, set()) & overrides.keys()}
        return camb.set_params(**(defaults | overrides))
    if overrides:
        raise ValueError("give either an ini file or parameters, not both")
    if not ini.is_file():
        raise ValueError(f"{ini}: no such file")
    return camb.read_ini(str(ini))


def _require_supported(parameters: Any) -> None:
    if abs(parameters.omk) > 1e-8:
        raise ValueError(f"omk = {parameters.omk}: the projection uses the Bessel functions of flat space")
    power = parameters.InitPower
    if not hasattr(power, "ns") or power.nrun or power.nrunrun:
        raise ValueError("the primordial spectrum must be a power law with no running")
    if parameters.scalar_initial_condition != "initial_adiabatic":
        raise ValueError(f"{parameters.scalar_initial_condition}: the perturbations must be adiabatic, per unit zeta")
    if parameters.Do21cm:
        raise ValueError("Do21cm: the transfer functions must be those of the CMB")


def _with_cmb_outputs(parameters: Any, warn: Callable[[str], None]) -> None:
    for output in ("WantCls", "WantScalars", "Want_CMB", "Want_CMB_lensing", "DoLensing"):
        if not getattr(parameters, output):
            warn(f"{output} is turned on, since a transfer file needs it")
        setattr(parameters, output, True)
    parameters.WantTensors = parameters.WantVectors = False


def camb_parameters(ini: Path | None, overrides: dict[str, Any], lmax: int, kmax: float | None) -> Any:
    """The cosmology, from an ini file or Planck 2018, with the outputs and accuracy that the projection needs.

    An accuracy that the user has set is kept where it is higher, and raised with a warning where it is too low.
    """
    parameters = _given_parameters(ini, overrides)
    _require_supported(parameters)
    _with_cmb_outputs(parameters, _warn)

    reach_keys = {"max_l", "max_eta_k", "lens_potential_accuracy", "k_eta_fac", "lens_k_eta_reference"}
    reach = ("max_l", "max_eta_k") if ini or reach_keys & overrides.keys() else ()
    given = {name: getattr(parameters, name) for name in reach}
    non_linear = parameters.NonLinear
    parameters.set_for_lmax(lmax + MULTIPOLE_MARGIN, lens_potential_accuracy=1)
    if ini or {"NonLinear", "nonlinear"} & overrides.keys():
        parameters.NonLinear = non_linear
    # CAMB keeps its k steps fine up to twice its highest multipole over tau0, or to `kmax` tau0 if asked.
    parameters.max_eta_k = max(parameters.max_eta_k, 15000 * (kmax or 0))
    for name, value in given.items():
        needed = getattr(parameters, name)
        if value < needed and (ini or name in overrides or name == "max_eta_k"):
            _warn(f"{name} is raised from {value:g} to {needed:g}, which lmax = {lmax} needs")
        setattr(parameters, name, max(value, needed))
    # Above this multipole CAMB would space them logarithmically, too far apart to follow the acoustic peaks.
    parameters.min_l_logl_sampling = max(parameters.min_l_logl_sampling, 2 * parameters.max_l)
    parameters.Log_lvalues = False
    return parameters


def resolved_count(k: np.ndarray, tau0: float, r_star: float) -> int:
    """How many leading wavenumbers have steps that resolve j_l(k r) Delta_l(k) out to r = 2 tau0."""
    coarse = np.flatnonzero(np.diff(k) * (2 * tau0 + r_star) > 2 * np.pi)
    return int(coarse[0]) + 1 if coarse.size else len(k)


def transfer_datasets(parameters: Any, lmax: int, kmax: float | None, every_multipole: bool = False) -> Contents:
    """The datasets and root attributes of a transfer file."""
    import camb

    # Non-linear corrections belong in the lensing spectra alone.
    linear = parameters.copy()
    linear.NonLinear = camb.model.NonLinear_none
    if every_multipole:
        # From 50 on CAMB leaves none out. The wavenumbers that only the lensing needs would take most of the time.
        linear.Accuracy.lSampleBoost = 50
        linear.DoLensing = linear.Want_CMB_lensing = False
        linear.max_eta_k = max(2.5 * linear.max_l, 4000, 15500 * (kmax or 0))
    return _contents(camb.get_results(parameters), camb.get_transfer_functions(linear), lmax, kmax)


def datasets_of_results(cosmology: Any) -> Contents:
    """The same from CAMB's results, as far in l as they reach. What they lack is computed from their parameters."""
    import camb

    parameters = getattr(cosmology, "Params", cosmology).copy()
    _require_supported(parameters)
    turned_on: list[str] = []
    _with_cmb_outputs(parameters, turned_on.append)
    is_whole = hasattr(cosmology, "Params") and not (turned_on or cosmology.OnlyTransfers)
    if not is_whole or cosmology.get_cmb_transfer_data().delta_p_l_k.size == 0:
        cosmology = camb.get_results(parameters)
    # CAMB's last 150 multipoles serve the lensing. Its non-linear corrections move T and E by about 1e-4.
    return _contents(cosmology, cosmology, max(parameters.max_l - 150, 10), None)


def _contents(results: Any, with_transfer: Any, lmax: int, kmax: float | None) -> Contents:
    import camb

    parameters = results.Params
    spectra = {
        "unlensed": (results.get_unlensed_scalar_cls(lmax, raw_cl=True), {"TT": 0, "EE": 1, "TE": 3}),
        "lensed": (results.get_lensed_scalar_cls(lmax, raw_cl=True), {"TT": 0, "EE": 1, "TE": 3}),
        "lensing": (results.get_lens_potential_cls(lmax, raw_cl=True), {"PP": 0, "TP": 1, "EP": 2}),
    }
    datasets = {
        f"cl/{kind}/{name}": table[:, column]
        for kind, (table, columns) in spectra.items()
        for name, column in columns.items()
    }
    tau0, r_star = results.tau0, results.tau0 - results.tau_maxvis

    transfer = with_transfer.get_cmb_transfer_data()
    # Three multipoles past lmax keep the interpolation accurate up to it.
    ell = np.array(transfer.L[: np.searchsorted(transfer.L, lmax) + 4], dtype=np.int32)
    k = np.array(transfer.q)
    k = k[: resolved_count(k, tau0, r_star)]
    if kmax is not None:
        if k[-1] < kmax:
            _warn(f"CAMB's k grid is fine enough only up to {k[-1]:.3g} /Mpc; raise --lmax")
        k = k[k <= kmax]
    delta = transfer.delta_p_l_k[:2, : len(ell), : len(k)]
    spin = np.sqrt((ell - 1.0) * ell * (ell + 1.0) * (ell + 2.0))[:, None]
    datasets |= {
        "k": k,
        "ell": ell,
        "transfer/T": delta[0].astype(np.float32),
        "transfer/E": (spin * delta[1]).astype(np.float32),
    }
    power = parameters.InitPower
    attributes = {
        "format_version": FORMAT_VERSION,
        "As": power.As,
        "ns": power.ns,
        "pivot": power.pivot_scalar,
        "tau0": tau0,
        "r_star": r_star,
        "T_cmb": parameters.TCMB,
        "h": parameters.H0 / 100,
        "source": f"CAMB {camb.__version__}, by Antony Lewis and Anthony Challinor (astro-ph/9911177)",
        "camb_parameters": str(parameters),
    }
    return datasets, attributes


def write_transfer(
    path: Path, datasets: dict[str, np.ndarray], attributes: dict[str, Any], compress: bool = True
) -> None:
    """Write under another name and rename, so that a failure leaves an earlier file whole."""
    partial = path.with_name(f"{path.name}.partial-{os.getpid()}")
    try:
        with h5py.File(partial, "w", locking=False) as file:
            file.attrs.update(attributes)
            for name, values in datasets.items():
                file.create_dataset(name, data=values, compression="gzip" if compress else None, shuffle=compress)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def require_replaceable(path: Path) -> None:
    """Only a transfer file, or an empty one, is overwritten."""
    if "=" in path.name:
        raise ValueError(f"{path}: is a parameter, not a file; the output comes first, as in: mine.h5 {path}")
    if not path.resolve().parent.is_dir():
        raise ValueError(f"{path}: its folder does not exist")
    if not path.exists() or (path.is_file() and path.stat().st_size == 0):
        return
    try:
        with h5py.File(path, "r", locking=False) as file:
            if "transfer" in file:
                return
    except OSError:
        pass
    raise ValueError(f"{path}: exists and is not a transfer file; give the output another name")


def _chosen_lmax(option: int | None, overrides: dict[str, Any]) -> int:
    """lmax=N among the parameters means --lmax N."""
    lmax = overrides.pop("lmax", 2500 if option is None else option)
    if option not in (None, lmax):
        raise ValueError(f"lmax={lmax} contradicts --lmax {option}")
    if not isinstance(lmax, int) or lmax < 10:
        raise ValueError(f"lmax is {lmax}; it must be a whole number, at least 10")
    return lmax


def parse_assignment(text: str) -> tuple[str, Any]:
    name, separator, value = text.partition("=")
    if not separator:
        raise ValueError(f"'{text}' is not NAME=VALUE")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the transfer file to write")
    parser.add_argument("parameters", nargs="*", metavar="NAME=VALUE", help="for camb.set_params, over Planck 2018")
    parser.add_argument("--ini", type=Path, help="a CAMB ini file, in place of parameters")
    parser.add_argument("--lmax", type=int, help="the highest multipole to serve (default: 2500)")
    parser.add_argument("--kmax", type=float, help="the highest wavenumber to keep, in 1/Mpc")
    parser.add_argument("--every-multipole", action="store_true", help="for fast oscillations; a far larger file")
    options = parser.parse_intermixed_args(arguments)
    try:
        from camb.baseconfig import CAMBError, CAMBFortranError
    except ImportError:
        print("error: the exporter needs CAMB: pip install camb", file=sys.stderr)
        return 1
    try:
        require_replaceable(options.output)
        overrides = dict(map(parse_assignment, options.parameters))
        lmax = _chosen_lmax(options.lmax, overrides)
        if overrides.keys() & {
            "lens_potential_accuracy",
            "max_eta_k",
            "k_eta_fac",
            "lens_k_eta_reference",
            "nonlinear",
        }:
            overrides["lmax"] = lmax  # camb.set_params takes them only with it
        parameters = camb_parameters(options.ini, overrides, lmax, options.kmax)
        datasets, attributes = transfer_datasets(parameters, lmax, options.kmax, options.every_multipole)
        write_transfer(options.output, datasets, attributes)
    except (ValueError, TypeError, OSError, CAMBError, CAMBFortranError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(f"{options.output}: {len(datasets['ell'])} multipoles, k up to {datasets['k'][-1]:.3g} /Mpc")
    return 0


if __name__ == "__main__":
    sys.exit(main())
