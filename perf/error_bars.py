#!/usr/bin/env python3
"""Whether the stated errors of a measurement are honest: an ensemble of Gaussian skies, measured with many seeds."""

from __future__ import annotations

import argparse
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import h5py
import healpy as hp
import numpy as np
from astropy.io import fits

ROOT = Path(__file__).resolve().parents[1]
NSIDE, LMAX = 64, 128
SHAPES = ["local", "equilateral", "orthogonal"]
LATER = [{"name": "feature", "omega": 40, "tilt": "amplitude"}]
Keys = dict[str, Any]


def run(program: Path, folder: Path, keys: Keys, name: str = "out.h5") -> dict[str, Any]:
    """Returns the datasets of the result's group estimate, and the attributes of its chi^2."""
    (folder / "in.yaml").write_text(json.dumps(keys | {"output": folder / name}, default=str))
    subprocess.run([program, folder / "in.yaml"], check=True, stdout=subprocess.DEVNULL)
    with h5py.File(folder / name) as file:
        if "estimate" not in file:
            return {}
        group = file["estimate"]
        found = {name: item[()] for name, item in group.items() if isinstance(item, h5py.Dataset)}
        return found | dict(group["chi_squared"].attrs) | {"count": group.attrs["simulations"]}


def healpix_footprint(folder: Path, is_ground: bool) -> Keys:
    """A galactic cut with hits that vary fivefold, or half the sky with a field that is thirty times as deep."""
    x, y, z = hp.pix2vec(NSIDE, np.arange(hp.nside2npix(NSIDE)))
    mask = (y > -0.1) & (np.abs(z) > 0.1) if is_ground else np.abs(z) > 0.15 + 0.15 * x * x
    for centre in np.random.default_rng(1).normal(size=(60, 3)):
        mask[hp.query_disc(NSIDE, centre / np.linalg.norm(centre), np.radians(1.5))] = False
    hits = 1 + 29 * np.exp(6 * (0.7 * (y + z) - 1)) if is_ground else 1 + 4 * z**4
    for name, values in (("mask", mask), ("hits", hits)):
        hp.write_map(folder / f"{name}.fits", values, dtype=np.float32, overwrite=True)
    return {"mask": "mask.fits", "hits": "hits.fits"}


def belt_footprint(folder: Path) -> Keys:
    """A CAR belt from -60 to 20 degrees, in pixels of one degree, whose depth varies threefold along it."""
    header = {"CTYPE1": "RA---CAR", "CDELT1": -1.0, "CRPIX1": 180.5, "CRVAL1": 0.5}
    header |= {"CTYPE2": "DEC--CAR", "CDELT2": 1.0, "CRPIX2": 60.5, "CRVAL2": 0.0}
    hits = np.outer(np.cos(np.radians(np.arange(80) - 59.5)), 2 + np.cos(np.radians(np.arange(360))))
    fits.writeto(folder / "hits.fits", hits.astype(np.float32), fits.Header(header), overwrite=True)
    return {"hits": "hits.fits"}


def survey(name: str, folder: Path) -> Keys:
    footprint = belt_footprint(folder) if name == "belt" else healpix_footprint(folder, name in ("ground", "optimal"))
    levels = {"polarised": {"T": 1500, "E": 70}, "ground": {"T": 6000}, "optimal": {"T": 6000}}.get(name, {"T": 1500})
    return {
        "lmax": LMAX,
        "lmin": 4 if name == "belt" else 2,
        "fields": list(levels),
        "late.modes": 120 if len(levels) == 1 else 35,
        "primordial.modes": 120,
        "shapes": SHAPES,
        "experiment": {field: footprint | {"noise": level} for field, level in levels.items()},
        "maps.filter": "optimal" if name == "optimal" else "fill",
    }


def report(results: list[dict[str, Any]], columns: slice) -> None:
    """Each ratio is of what the ensemble shows to what the runs state, and should be 1."""

    def stack(name: str) -> Any:
        return np.array([result[name][..., columns] for result in results])

    def show(title: str, values: Any) -> None:
        print(f"  {title:<52}", *(f"{value:6.3f}" for value in values))

    def stated(name: str) -> Any:
        return np.sqrt(np.mean(stack(name) ** 2, axis=0))

    fnl, sigma, response = stack("fnl"), stack("sigma"), stack("response")
    show("scatter of the skies / sigma", np.sqrt(np.mean((fnl / sigma[:, None]) ** 2, axis=(0, 1))))
    show("stated error of sigma / sigma", stated("sigma_error") / stated("sigma"))
    show("scatter of sigma between seeds / its stated error", sigma.std(axis=0, ddof=1) / stated("sigma_error"))
    show("response", response.mean(axis=0))
    show("scatter of the response / its stated error", response.std(axis=0, ddof=1) / stated("response_error"))
    show("stated noise / sigma", stated("simulation_noise") / stated("sigma"))
    between = np.sqrt((fnl * response[:, None]).var(axis=0, ddof=1).mean(axis=0)) / response.mean(axis=0)
    show("scatter of fNL between seeds / its stated noise", between / stated("simulation_noise"))


def study(name: str, options: argparse.Namespace, folder: Path) -> None:
    keys = survey(name, folder)
    pixels = {} if name == "belt" else {"nside": NSIDE}
    run(
        options.program,
        folder,
        keys | {"simulate": pixels | {"count": options.skies, "output": folder / "sky_{}.fits"}},
    )
    listed, later = [], []
    for seed in range(options.seeds):
        listed.append(run(options.program, folder, keys | {"maps.data": "sky_*.fits", "maps.seed": seed}))
        later.append(run(options.program, folder, {"reuse": "out.h5", "shapes": LATER}, "later.h5"))
    print(f"{name}: {options.skies} skies, with simulations", *(result["count"] for result in listed))
    report(listed, slice(None))
    print("  a later shape:")
    report(later, slice(None))
    found = np.array([result["chi_squared"] for result in listed])
    mean, scatter, error = (np.array([one[key] for one in listed]) for key in ("expected", "scatter", "expected_error"))
    print(f"  chi^2 of the skies: {found.mean():.1f} +- {found.std():.1f}")
    print(f"  stated chi^2: {mean.mean():.1f} +- {scatter.mean():.1f}")
    print(
        f"  its stated mean scatters by {mean.std(ddof=1):.1f}, with a stated error of {error.mean():.1f}", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("surveys", nargs="+", choices=["galactic", "polarised", "ground", "optimal", "belt"])
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "modal_kokkos")
    parser.add_argument("--skies", type=int, default=400)
    parser.add_argument("--seeds", type=int, default=16)
    options = parser.parse_args()
    for name in options.surveys:
        with tempfile.TemporaryDirectory() as folder:
            study(name, options, Path(folder))


if __name__ == "__main__":
    main()
