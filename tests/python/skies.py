"""Runs of the program on small skies, in a test's own folder."""

import json
import os
import subprocess
from pathlib import Path

import healpy as hp
import numpy as np
from conftest import BUILD
from modal_kokkos import read_result

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = BUILD / "modal_kokkos"
MPIEXEC = os.environ.get("MODAL_MPIEXEC", "mpiexec")
SMALL = {"lmax": 64, "late.modes": 35, "primordial.modes": 35, "shapes": ["local", "equilateral"]}
NSIDE = 64


class Folder:
    def __init__(self, path):
        self.path = path

    def command(self, keys):
        (self.path / "in.yaml").write_text(json.dumps(keys if "reuse" in keys else SMALL | keys))
        return [PROGRAM, "in.yaml"]

    def attempt(self, keys, launcher=()):
        self.last = subprocess.run([*launcher, *self.command(keys)], cwd=self.path, capture_output=True, text=True)
        return self.last

    def run(self, keys, launcher=()):
        assert self.attempt(keys, launcher).returncode == 0, self.last.stderr
        return read_result(self.path / keys.get("output", "in.h5"))

    def refusal(self, keys):
        assert self.attempt(keys).returncode == 2, self.last.stderr
        return self.last.stderr

    def write(self, name, values, **options):
        hp.write_map(self.path / name, values, overwrite=True, **{"dtype": np.float64, "column_units": "uK"} | options)
        return name

    def simulate(self, count, keys=None, **order):
        self.run((keys or {}) | {"simulate": {"count": count, "nside": NSIDE, "output": "s_{}.fits"} | order})
        return [hp.read_map(self.path / f"s_{n}.fits", field=None, dtype=np.float64) for n in range(count)]


def band_mask():
    x, _, z = hp.pix2vec(NSIDE, np.arange(12 * NSIDE**2))
    return np.abs(z - 0.05 * x) > 0.2
