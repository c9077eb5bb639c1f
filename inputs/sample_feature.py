#!/usr/bin/env python3
"""Simulates a sky with a feature, samples its amplitude, frequency and phase with Cobaya, and draws the contours."""

from __future__ import annotations

import argparse
import logging
from typing import Any

import modal_kokkos
import numpy as np

TRUTH = {"fnl": 1200.0, "omega": 60.0, "phase": 1.0}


def observe(lmax: int, modes: int) -> modal_kokkos.Result:
    """The result of measuring one simulated sky."""
    experiment = {
        "lmax": lmax,
        "experiment.T": {"beam": 5, "noise": 40},
        "late.modes": modes,
        "primordial.modes": modes,
    }
    feature = {"name": "feature", "omega": TRUTH["omega"], "phase": TRUTH["phase"], "tilt": "amplitude"}
    made = modal_kokkos.run(experiment, shapes=[feature], simulate={"count": 1, "seed": 1, "fnl": [TRUTH["fnl"]]})
    return modal_kokkos.run(experiment, maps={"data": made.skies[0], "units": "muK"})


def sample(result: modal_kokkos.Result, seed: int = 1, goal: float = 0.01) -> Any:
    """GetDist's samples of the posterior."""
    import cobaya

    shape = {"name": "feature", "tilt": "amplitude"}
    # The chain starts at the highest peak of a coarse scan.
    scan = result.constrain([shape | {"omega": np.arange(20, 100, 5), "phase": np.arange(0, 6.28, 0.3)}], False)
    assert scan.fnl is not None
    best = int(np.argmax(scan.fnl[0] / scan.sigma))
    omega, phase = scan.parameters[best]["omega"], scan.parameters[best]["phase"]
    _, sampler = cobaya.run(
        {
            "likelihood": {
                "modal_kokkos.cobaya.Bispectrum": {"result": result, "shape": shape, "subtract_lensing": False}
            },
            "params": {
                "fnl": {"prior": [0, 5000], "ref": scan.fnl[0, best], "proposal": 100, "latex": r"f_\mathrm{NL}"},
                "omega": {"prior": [20, 100], "ref": omega, "proposal": 2, "latex": r"\omega"},
                "phase": {"prior": [phase - np.pi, phase + np.pi], "ref": phase, "proposal": 0.2, "latex": r"\phi"},
            },
            "sampler": {"mcmc": {"seed": seed, "Rminus1_stop": goal, "Rminus1_cl_stop": 1}},
        },
        debug=logging.WARNING,
        no_mpi=True,
    )
    return sampler.samples(skip_samples=0.3, to_getdist=True)


def main() -> None:
    from getdist import plots

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", default="feature_posterior.png")
    options = parser.parse_args()
    samples = sample(observe(lmax=1000, modes=601))
    for name, truth in TRUTH.items():
        print(f"{name} = {samples.mean(name):.4g} +- {samples.std(name):.2g}; the truth is {truth:g}")
    plotter = plots.get_subplot_plotter()
    plotter.triangle_plot(samples, list(TRUTH), filled=True, markers=TRUTH)
    plotter.export(options.picture, dpi=100)


if __name__ == "__main__":
    main()
