"""The sections of the study. Each yields the rows of one CSV file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from cluster_model import Measured, efficiency_of_sums, projected_efficiency, projected_seconds
from map_costs import estimator_rows
from modal_kokkos import column_error
from runner import Run, Runner

Row = dict[str, object]


@dataclass(frozen=True)
class Sizes:
    lmax: int
    direct_lmax: int
    modes: int
    many_modes: int
    mode_sweep: tuple[int, ...]
    lmax_sweep: tuple[int, ...]
    radii_sweep: tuple[float, ...]
    tolerances: tuple[float, ...]
    cores: int

    def lmax_of(self, method: str) -> int:
        return self.direct_lmax if method == "direct" else self.lmax


# The sweeps of the exact methods use few radii, to keep the study short. Their cost is linear in that number.
FEW_RADII = 14

# How often the headline figures are measured.
TURNS = 3


def _gamma_prime(run: Run) -> np.ndarray:
    assert run.result.gamma_prime is not None
    return run.result.gamma_prime


def methods(runner: Runner, sizes: Sizes) -> Iterator[Row]:
    """Each method against the paper's loop for the same job, and against dgemm. They run in turns, and each figure is
    the median of the turns."""
    jobs = [("2d", ("sampled", "separable"), modes) for modes in (sizes.modes, sizes.many_modes)]
    for loop, names, modes in [*jobs, ("3d", ("direct",), sizes.modes)]:
        lmax = sizes.lmax_of(names[0])
        tables = runner.tables(lmax, modes)
        paper, dgemm, runs = [], [], []
        for turn in range(TURNS):
            paper.append(runner.paper_seconds(loop, tables))
            runs.append([runner.run(tables, name, threads=sizes.cores, turn=turn) for name in names])
            dgemm.append(runner.dgemm_gflops(sizes.cores))
        for name, own in zip(names, zip(*runs, strict=True), strict=True):
            seconds = np.array([run.seconds for run in own])
            speed_ups, gflops = np.array(paper) / seconds, own[0].flops / seconds / 1e9
            yield {
                "method": name,
                "lmax": lmax,
                "modes": modes,
                "seconds": np.median(seconds),
                "paper_seconds": np.median(paper),
                "speed_up": np.median(speed_ups),
                "least_speed_up": speed_ups.min(),
                "most_speed_up": speed_ups.max(),
                "gflops": np.median(gflops),
                "dgemm_gflops": np.median(dgemm),
                "share_of_dgemm": np.median(gflops / dgemm),
                "peak_mb": own[0].peak_mb,
            }


def scaling(runner: Runner, sizes: Sizes) -> Iterator[Row]:
    """Strong scaling over threads, ranks and the size of one team."""
    counts = sorted({2**n for n in range(1, sizes.cores.bit_length())} | {sizes.cores} - {1})
    # What the machine itself allows: its cores may share a clock budget, or be the threads of one core.
    rates = {cores: runner.dgemm_gflops(cores) for cores in [1, *counts]}
    for cores, rate in rates.items():
        efficiency = rate / (cores * rates[1])
        yield {
            "method": "1000 GFLOP of dgemm",
            "layout": "threads",
            "cores": cores,
            "seconds": 1000 / rate,
            "efficiency": efficiency,
        }
    for method in ("separable", "direct"):
        tables = runner.tables(sizes.lmax_of(method), sizes.modes)
        alone = runner.run(tables, method, threads=1).seconds
        for cores in [1, *counts]:
            runs = {
                "threads": runner.run(tables, method, threads=cores),
                "ranks": runner.run(tables, method, ranks=cores, threads=1),
                "one team": runner.run(
                    tables, method, threads=cores, **({"parallel__team_size": cores} if cores > 1 else {})
                ),
            }
            for layout, run in runs.items():
                efficiency = alone / (cores * run.seconds)
                yield {
                    "method": method,
                    "layout": layout,
                    "cores": cores,
                    "seconds": run.seconds,
                    "efficiency": efficiency,
                }


def _cost(runner: Runner, sizes: Sizes, method: str, lmax: int, modes: int) -> Row:
    tables = runner.tables(lmax, modes, 216 if method == "sampled" else FEW_RADII)
    run = runner.run(tables, method, threads=sizes.cores)
    radii = runner.sizes(tables)[1]
    return {
        "method": method,
        "lmax": lmax,
        "modes": modes,
        "radii": radii,
        "seconds": run.seconds,
        "peak_mb": run.peak_mb,
    }


def modes(runner: Runner, sizes: Sizes) -> Iterator[Row]:
    for method in ("separable", "direct", "sampled"):
        for count in sizes.mode_sweep:
            yield _cost(runner, sizes, method, sizes.lmax_of(method), count)


def lmax(runner: Runner, sizes: Sizes) -> Iterator[Row]:
    for method in ("separable", "direct", "sampled"):
        for highest in sizes.lmax_sweep:
            if method != "direct" or highest <= 1.5 * sizes.direct_lmax:
                yield _cost(runner, sizes, method, highest, sizes.modes)


def integrators(runner: Runner, sizes: Sizes) -> Iterator[Row]:
    """Against the spline on the most radii. `rms_error` is that of the whole matrix with unit columns."""

    def run_on(radii: float, integrator: str) -> Run:
        return runner.run(runner.tables(sizes.direct_lmax, 101, radii), "separable", radial__integrator=integrator)

    standard = _gamma_prime(run_on(sizes.radii_sweep[-1], "spline"))
    gram = runner.gram(runner.tables(sizes.direct_lmax, 101, sizes.radii_sweep[0]))
    for integrator in ("trapezium", "hermite", "spline"):
        for radii in sizes.radii_sweep:
            run = run_on(radii, integrator)
            relative = (_gamma_prime(run) - standard) / np.linalg.norm(standard, axis=0)
            yield {
                "integrator": integrator,
                "radii": runner.sizes(runner.tables(sizes.direct_lmax, 101, radii))[1],
                "rms_error": float(np.sqrt(np.mean(np.sum(relative**2, axis=0)))),
                "column_error": column_error(_gamma_prime(run), standard, gram),
                "seconds": run.seconds,
            }


def sampled(runner: Runner, sizes: Sizes) -> Iterator[Row]:
    tables = runner.tables(sizes.lmax, sizes.modes)
    exact = _gamma_prime(runner.run(tables, "separable", threads=sizes.cores))
    for tolerance in sizes.tolerances:
        run = runner.run(tables, "sampled", tolerance=tolerance)
        yield {
            "tolerance": tolerance,
            "error": column_error(_gamma_prime(run), exact, runner.gram(tables)),
            "estimate": float(run.result.attributes["error_estimate"]),
            "nodes": run.passes[-1][0],
            "radii": run.passes[-1][1],
            "seconds": run.seconds,
        }


def estimator(runner: Runner, sizes: Sizes) -> Iterator[Row]:
    for highest in (sizes.lmax // 4, sizes.lmax // 2, sizes.lmax):
        yield from estimator_rows(runner, highest, sizes.modes, sizes.cores)


def cluster(runner: Runner, sizes: Sizes) -> Iterator[Row]:
    """A model, from the runs of `methods`."""
    for method, count in (("separable", sizes.modes), ("separable", sizes.many_modes), ("direct", sizes.modes)):
        highest = sizes.lmax_of(method)
        tables = runner.tables(highest, count)
        run = runner.run(tables, method, threads=sizes.cores)
        divided = sum(seconds for name, seconds in run.result.timings.items() if name.endswith(".steps"))
        units = highest**2 / 4 if method == "direct" else runner.sizes(tables)[1] * 3 * highest / 4
        # A step costs about as much as 16 units more than its units do.
        measured = Measured(
            divided, run.seconds - divided, 16 * divided / units, 8.0 * count**2 * (1 if method == "direct" else 2)
        )
        for nodes in (1, 16, 256):
            yield {
                "method": method,
                "lmax": highest,
                "modes": count,
                "nodes": nodes,
                "serial_seconds": measured.serial_seconds,
                "step_seconds": measured.step_seconds,
                "message_mb": measured.message_bytes / 1e6,
                "model_seconds": projected_seconds(measured, nodes),
                "model_efficiency": projected_efficiency(measured, nodes),
                "efficiency_of_sums": efficiency_of_sums(measured, nodes),
            }


SECTIONS: dict[str, Callable[[Runner, Sizes], Iterator[Row]]] = {
    section.__name__: section for section in (methods, scaling, modes, lmax, integrators, sampled, estimator, cluster)
}
