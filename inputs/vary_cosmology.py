#!/usr/bin/env python3
"""Marginalises the local fNL of a simulated sky over the cosmology, with a new Gamma at each step."""

from __future__ import annotations

import argparse
from typing import Any

import modal_kokkos
import numpy as np

# Means and errors near Planck's of 2018. A real analysis would take its steps from a chain, with their correlations.
PRIOR = {
    "H0": (67.36, 0.54),
    "ombh2": (0.02237, 0.00015),
    "omch2": (0.12, 0.0012),
    "tau": (0.0544, 0.0073),
    "As": (2.1e-9, 0.03e-9),
    "ns": (0.9649, 0.0042),
}
TRUE_FNL = 50


def estimates(steps: int, lmax: int) -> np.ndarray:
    """fNL and its error in each of the cosmologies that are drawn."""
    import camb

    experiment: dict[str, Any] = {"lmax": lmax, "experiment.T": {"beam": 5, "noise": 40}, "shapes": ["local"]}
    sky = modal_kokkos.run(experiment, simulate={"count": 1, "fnl": [TRUE_FNL]}).skies[0]
    random = np.random.default_rng(1)
    found = []
    for _ in range(steps):
        cosmology = {name: random.normal(*prior) for name, prior in PRIOR.items()}
        transfer = camb.get_results(camb.set_params(**cosmology, lmax=max(lmax, 1500), lens_potential_accuracy=1))
        estimate = modal_kokkos.run(experiment, transfer=transfer, maps={"data": sky, "units": "muK"}).estimate
        assert estimate is not None
        found.append((estimate.fnl[0, 0], estimate.sigma[0]))
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--lmax", type=int, default=500)
    options = parser.parse_args()
    fnl, sigma = estimates(options.steps, options.lmax).T
    print(f"fNL = {fnl.mean():.1f} +- {np.sqrt(np.mean(sigma**2) + fnl.var()):.1f}; the truth is {TRUE_FNL}")
    print(f"the cosmology's part of the error is {fnl.std():.2f}")


if __name__ == "__main__":
    main()
