"""Write a transfer file for modal_kokkos from CAMB (Lewis, Challinor and Lasenby)."""

from __future__ import annotations

import argparse
import ast
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

FORMAT_VERSION = 1
PLANCK_2018 = {"H0": 67.36, "ombh2": 0.02237, "omch2": 0.12, "tau": 0.0544, "As": 2.1e-9, "ns": 0.9649, "mnu": 0.06}
# CAMB's highest multipoles, the lensed ones above all, are less accurate than the rest.
MULTIPOLE_MARGIN = 250


def camb_parameters(ini: Path | None, overrides: dict[str, Any], lmax: int, kmax: float | None) -> Any:
    """The cosmology, from an ini file or Planck 2018, with the outputs and accuracy that the projection needs."""
    import camb

    if ini is None:
        defaults = dict(PLANCK_2018)
        if overrides.keys() & {"cosmomc_theta", "thetastar"}:
            del defaults["H0"]
        parameters = camb.set_params(**(defaults | overrides))
    elif overrides:
        raise ValueError("give either an ini file or parameters, not both")
    elif not ini.is_file():
        raise ValueError(f"{ini}: no such file")
    else:
        parameters = camb.read_ini(str(ini))
    if abs(parameters.omk) > 1e-8:
        raise ValueError(f"omk = {parameters.omk}: the projection uses the Bessel functions of flat space")
    power = parameters.InitPower
    if not hasattr(power, "ns") or power.nrun or power.nrunrun:
        raise ValueError("the primordial spectrum must be a power law with no running")
    parameters.WantCls = parameters.WantScalars = parameters.DoLensing = True
    parameters.WantTensors = parameters.WantVectors = False
    parameters.set_for_lmax(lmax + MULTIPOLE_MARGIN, lens_potential_accuracy=1)
    # CAMB keeps its k steps fine up to twice its highest multipole over tau0, or to `kmax` tau0 if asked.
    parameters.max_eta_k = max(parameters.max_eta_k, 15000 * (kmax or 0))
    return parameters


def resolved_count(k: np.ndarray, tau0: float, r_star: float) -> int:
    """How many leading wavenumbers have steps that resolve j_l(k r) Delta_l(k) out to r = 2 tau0."""
    coarse = np.flatnonzero(np.diff(k) * (2 * tau0 + r_star) > 2 * np.pi)
    return int(coarse[0]) + 1 if coarse.size else len(k)


def transfer_datasets(parameters: Any, lmax: int, kmax: float | None) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """The datasets and root attributes of a transfer file."""
    import camb

    results = camb.get_results(parameters)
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

    # Non-linear corrections belong in the lensing spectra alone.
    linear = parameters.copy()
    linear.NonLinear = camb.model.NonLinear_none
    transfer = camb.get_transfer_functions(linear).get_cmb_transfer_data()
    # Three multipoles past lmax keep the interpolation accurate up to it.
    ell = np.array(transfer.L[: np.searchsorted(transfer.L, lmax) + 4], dtype=np.int32)
    k = np.array(transfer.q)
    k = k[: resolved_count(k, tau0, r_star)]
    if kmax is not None:
        if k[-1] < kmax:
            print(f"warning: CAMB's k grid is fine enough only up to {k[-1]:.3g} /Mpc; raise --lmax", file=sys.stderr)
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
        "source": f"CAMB {camb.__version__}, by Antony Lewis and Anthony Challinor (astro-ph/9911177)",
        "camb_parameters": str(parameters),
    }
    return datasets, attributes


def write_transfer(path: Path, datasets: dict[str, np.ndarray], attributes: dict[str, Any]) -> None:
    """Write under another name and rename, so that a failure leaves an earlier file whole."""
    partial = path.with_name(f"{path.name}.partial-{os.getpid()}")
    try:
        with h5py.File(partial, "w") as file:
            file.attrs.update(attributes)
            for name, values in datasets.items():
                file.create_dataset(name, data=values, compression="gzip", shuffle=True)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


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
    parser.add_argument("--lmax", type=int, default=2500, help="the highest multipole to serve (default: 2500)")
    parser.add_argument("--kmax", type=float, help="the highest wavenumber to keep, in 1/Mpc")
    options = parser.parse_intermixed_args(arguments)
    try:
        from camb.baseconfig import CAMBError, CAMBFortranError
    except ImportError:
        print("error: the exporter needs CAMB: pip install camb", file=sys.stderr)
        return 1
    try:
        if options.lmax < 10:
            raise ValueError(f"--lmax {options.lmax}: must be at least 10")
        if not options.output.resolve().parent.is_dir():
            raise ValueError(f"{options.output}: its folder does not exist")
        if options.ini and options.ini.resolve() == options.output.resolve():
            raise ValueError(f"{options.output}: the output is the ini file")
        overrides = dict(map(parse_assignment, options.parameters))
        parameters = camb_parameters(options.ini, overrides, options.lmax, options.kmax)
        datasets, attributes = transfer_datasets(parameters, options.lmax, options.kmax)
        write_transfer(options.output, datasets, attributes)
    except (ValueError, TypeError, OSError, CAMBError, CAMBFortranError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(f"{options.output}: {len(datasets['ell'])} multipoles, k up to {datasets['k'][-1]:.3g} /Mpc")
    return 0
