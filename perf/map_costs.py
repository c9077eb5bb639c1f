"""The estimator's section of the study: what one more map costs, against ducc0's transforms."""

from __future__ import annotations

import time
from collections.abc import Iterator

import healpy as hp
import numpy as np
from ducc0 import fft, sht
from runner import Runner


def library_seconds(lmax: int, count: int, threads: int) -> float:
    """ducc0's time for this many maps on the grid that integrates a product of three."""
    alm = np.random.default_rng(1).normal(size=(1, hp.Alm.getsize(lmax))).astype(complex)
    grid = {"ntheta": 3 * lmax // 2 + 1, "nphi": fft.good_size(3 * lmax + 1, True), "geometry": "GL"}
    start = time.perf_counter()
    for _ in range(count):
        sht.synthesis_2d(alm=alm, spin=0, lmax=lmax, nthreads=threads, **grid)
    return time.perf_counter() - start


def estimator_rows(runner: Runner, lmax: int, modes: int, threads: int) -> Iterator[dict[str, object]]:
    nside = 1 << (lmax - 1).bit_length()
    folder = runner.folder
    x, _, z = hp.pix2vec(nside, np.arange(hp.nside2npix(nside)))
    hp.write_map(folder / "mask.fits", np.abs(z) > 0.15 + 0.15 * x * x, dtype=np.uint8, overwrite=True)
    sizes = {"lmax": lmax, "late.modes": modes, "primordial.modes": 4, "experiment.T": "{beam: 5, noise: 40}"}
    runner.result(sizes | {"simulate": f"{{count: 1, output: {folder / 'sky.fits'}}}"})
    hp.write_alm(folder / "alm.fits", hp.map2alm(hp.read_map(folder / "sky.fits"), lmax, iter=0), overwrite=True)

    plain = runner.result(sizes | {"maps.data": [str(folder / "alm.fits")] * 8, "maps.units": "muK"})
    keys = {"maps.data": folder / "sky.fits", "experiment.T.mask": folder / "mask.fits", "maps.simulations": 7}
    masked = runner.result(sizes | keys)
    library = library_seconds(lmax, int(plain.late_modes.max()) + 1, threads)
    jobs = {
        "a full-sky map from multipoles": (plain, plain.timings["maps"] / 8),
        "a masked simulation": (masked, masked.timings["maps.simulations"] / 7 + masked.timings["maps.beta"] / 8),
    }
    for job, (result, seconds) in jobs.items():
        yield {
            "job": job,
            "lmax": lmax,
            "seconds": seconds,
            "ducc0_seconds": library,
            "ratio": seconds / library,
            "peak_mb": float(result.attributes["peak_memory_bytes"]) / 1e6,
        }
