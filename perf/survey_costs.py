#!/usr/bin/env python3
"""Time and memory of measurements at full size. Each takes from minutes to an hour on two cores."""

from __future__ import annotations

import argparse
import json
import os
import resource
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import healpy as hp
import numpy as np
from ducc0 import healpix, sht

ROOT = Path(__file__).resolve().parents[1]
NSIDE, LMAX = 2048, 2000


@dataclass
class Bench:
    options: argparse.Namespace
    folder: Path

    def command(self, keys: dict[str, Any]) -> list[str]:
        common = {"late.modes": self.options.modes, "shapes": ["local", "equilateral", "orthogonal"]}
        path = self.folder / "in.yaml"
        path.write_text(json.dumps(common | keys | {"output": self.folder / "out.h5"}, default=str))
        return [str(self.options.program), str(path)]

    def run(self, keys: dict[str, Any]) -> dict[str, float]:
        """Prints the run's cost, and returns its timings."""
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(self.command(keys), check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        with h5py.File(self.folder / "out.h5") as file:
            timings = dict(file["timings"].attrs)
        print(f"processor time: {after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime:.0f} s")
        print(*(f"{name}: {value:.1f} s" for name, value in timings.items() if name.startswith("maps")), sep="\n")
        return timings

    def measure(self, keys: dict[str, Any], pixels: dict[str, Any], amplitudes: list[float]) -> dict[str, float]:
        """Measures one Gaussian sky with each of these equilateral amplitudes."""
        skies = [self.folder / f"sky_{n}.fits" for n in range(len(amplitudes))]
        for sky, fnl in zip(skies, amplitudes, strict=True):
            self.run(keys | {"simulate": pixels | {"count": 1, "fnl": [0, fnl, 0], "output": sky}})
        count = self.options.simulations or "auto"
        return self.run(keys | {"maps": {"data": skies, "simulations": count}})

    def write_mask(self, mask: np.ndarray, holes: int, degrees: float) -> None:
        """Cuts discs of this radius out of the mask, at random places, and writes it to mask.fits."""
        for centre in np.random.default_rng(1).normal(size=(holes, 3)):
            mask[hp.query_disc(hp.get_nside(mask), centre / np.linalg.norm(centre), np.radians(degrees))] = False
        hp.write_map(self.folder / "mask.fits", mask, dtype=np.uint8)

    def planck_like(self, fields: str) -> dict[str, Any]:
        """Behind the user's mask, or else a band, with 5000 holes more."""
        if self.options.mask:
            mask = hp.ud_grade(hp.read_map(self.options.mask, dtype=np.float32), NSIDE) > 0.5
        else:
            mask = np.abs(hp.pix2vec(NSIDE, np.arange(hp.nside2npix(NSIDE)))[2]) > 0.22
        self.write_mask(mask, holes=5000, degrees=0.2)
        levels = {"T": 40, "E": 70}
        experiment = {field: {"beam": 5, "noise": levels[field], "mask": "mask.fits"} for field in fields}
        return {"lmax": LMAX, "fields": list(fields), "experiment": experiment}


def ducc0_seconds(nside: int, lmax: int) -> float:
    """One synthesis of I, Q and U in single precision."""
    alm = np.random.default_rng(1).normal(size=(2, hp.Alm.getsize(lmax))).astype(np.complex64)
    keys = {"lmax": lmax, "nthreads": len(os.sched_getaffinity(0))} | healpix.Healpix_Base(nside, "RING").sht_info()
    start = time.perf_counter()
    sht.synthesis(alm=alm[:1], spin=0, **keys)
    sht.synthesis(alm=alm, spin=2, **keys)
    return time.perf_counter() - start


def transforms(bench: Bench) -> None:
    """The simulations' synthesis, at half of Planck's resolution."""
    nside, lmax, count = NSIDE // 2, LMAX // 2, 8
    hp.write_map(bench.folder / "hits.fits", np.linspace(1, 2, hp.nside2npix(nside)), dtype=np.float32)
    experiment = {field: {"noise": 40, "hits": "hits.fits"} for field in "TE"}
    bench.options.simulations = count
    timings = bench.measure({"lmax": lmax, "fields": ["T", "E"], "experiment": experiment}, {"nside": nside}, [0])
    own, library = (
        timings["maps.simulations.steps.synthesis"] / count,
        min(ducc0_seconds(nside, lmax) for _ in range(3)),
    )
    print(f"a synthesis of I, Q and U: {own:.2f} s; ducc0: {library:.2f} s")


def planck(bench: Bench) -> None:
    bench.measure(bench.planck_like("TE"), {"nside": NSIDE}, [200])


def against(bench: Bench) -> None:
    """A masked job with uneven noise, at half of Planck's resolution, in turns with another program."""
    nside, lmax = NSIDE // 2, LMAX // 2
    z = hp.pix2vec(nside, np.arange(hp.nside2npix(nside)))[2]
    bench.write_mask(np.abs(z) > 0.18, holes=600, degrees=0.6)
    hp.write_map(bench.folder / "hits.fits", 1 + 4 * z**4, dtype=np.float32)
    experiment = {field: {"noise": 10, "mask": "mask.fits", "hits": "hits.fits"} for field in bench.options.fields}
    keys = {"lmax": lmax, "fields": list(experiment), "experiment": experiment}
    bench.run(keys | {"simulate": {"count": 1, "nside": nside, "output": bench.folder / "sky.fits"}})
    own, job = bench.command(keys | {"maps.data": "sky.fits"})

    def seconds_of(program: str | Path) -> float:
        start = time.perf_counter()
        subprocess.run([program, job], check=True)
        return time.perf_counter() - start

    times = np.array([(seconds_of(bench.options.other), seconds_of(own)) for _ in range(bench.options.turns)])
    ratios = times[:, 0] / times[:, 1]
    print("{:.0f} s for the other program, and {:.0f} s for this one".format(*np.median(times, axis=0)))
    print(f"speed-up: {np.median(ratios):.2f}, from {ratios.min():.2f} to {ratios.max():.2f}")


def optimal(bench: Bench) -> None:
    """The first batch of solves, which stands for the rest."""
    keys = bench.planck_like("T")
    bench.run(keys | {"simulate": {"count": 4, "nside": NSIDE, "output": bench.folder / "sky_{}.fits"}})
    keys |= {"maps": {"data": "sky_{}.fits", "filter": "optimal"}}
    with subprocess.Popen(bench.command(keys), stdout=subprocess.PIPE, text=True) as process:
        print(next(line for line in process.stdout or () if "skies took" in line))
        process.kill()


def car(bench: Bench) -> None:
    experiment = {"T": {"beam": 1.4, "noise": 6}, "E": {"beam": 1.4, "noise": 8.5}}
    keys = {"transfer": bench.options.transfer, "lmin": 40, "lmax": 4000, "fields": ["T", "E"]}
    bench.measure(keys | {"experiment": experiment}, {"car": {"resolution": 2, "declination": [-53, 0]}}, [200, -200])
    with h5py.File(bench.folder / "out.h5") as file:
        up, down = file["estimate/fnl"][:, 1]
    print(f"a pair of skies with an equilateral fNL of +-200 gives {(up - down) / 2:.1f}")


def main() -> None:
    jobs = {job.__name__: job for job in (transforms, planck, against, optimal, car)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=jobs)
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "modal_kokkos")
    parser.add_argument("--modes", type=int, default=601, help="late modes")
    parser.add_argument("--simulations", type=int, help="by default as many as are needed")
    parser.add_argument("--mask", type=Path, help="a HEALPix mask for planck and optimal")
    parser.add_argument("--transfer", type=lambda name: Path(name).resolve(), help="for car: one that serves lmax 4000")
    parser.add_argument("--other", type=Path, help="for against: the program to compare with")
    parser.add_argument("--fields", default="T", choices=["T", "TE"], help="for against")
    parser.add_argument("--turns", type=int, default=3, help="for against")
    options = parser.parse_args()
    if options.job == "against" and not options.other:
        parser.error("against needs --other")
    with tempfile.TemporaryDirectory() as folder:
        jobs[options.job](Bench(options, Path(folder)))


if __name__ == "__main__":
    main()
