"""Runs the program and its baselines for the study, and counts their operations."""

from __future__ import annotations

import itertools
import os
import re
import subprocess
import time
from dataclasses import dataclass, field
from pathlib import Path

import h5py
import numpy as np
from modal_kokkos import Result, read_result

# A benchmark lets OpenBLAS choose its kernels, for the program and the baselines alike.
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if name not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
}


@dataclass(frozen=True)
class Run:
    result: Result
    seconds: float  # of the whole process
    flops: float  # in the matrix products that make Gamma'
    passes: list[tuple[int, int]]  # the sampled method's nodes and radii, without its check columns

    @property
    def peak_mb(self) -> float:
        return float(self.result.attributes["peak_memory_bytes"]) / 1e6


def product_flops(result: Result, lmax: int, radii: int, passes: list[tuple[int, int]]) -> float:
    """The operations that docs/methods.md derives for each method, for one field and lmin = 2."""
    p, p_prime = (int(modes.max()) + 1 for modes in (result.late_modes, result.primordial_modes))
    pairs = len({pair for mode in result.primordial_modes.tolist() for pair in itertools.combinations(sorted(mode), 2)})
    points = 3 * lmax // 2 + 1

    def node_kernel(node_pairs: float, triples: float, kept_radii: int) -> float:
        per_pair = p * p_prime * pairs * kept_radii + p * p * len(result.primordial_modes)
        return 2 * (node_pairs * per_pair + triples * p * p_prime * kept_radii)

    if result.attributes["method"] == "separable":
        return float(radii * points * (p_prime * p * lmax + 2 * len(result.primordial_modes) * len(result.late_modes)))
    if result.attributes["method"] == "direct":
        return node_kernel(lmax**2 / 4, lmax**3 / 24, radii)
    return sum(node_kernel(n * n / 4, n**3 / 6, kept) + points * n**3 / 3 for n, kept in passes)


@dataclass
class Runner:
    build: Path
    folder: Path
    mpiexec: str
    _runs: dict[str, Run] = field(default_factory=dict)

    def _call(self, command: list[str], threads: int | None = None) -> str:
        environment = ENVIRONMENT | ({"OMP_NUM_THREADS": str(threads)} if threads else {})
        return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout

    def _program(self, settings: dict[str, object]) -> list[str]:
        empty = self.folder / "empty.yaml"
        empty.touch()
        return [str(self.build / "modal_kokkos"), str(empty), *(f"{key}={value}" for key, value in settings.items())]

    def result(self, settings: dict[str, object]) -> Result:
        output = self.folder / "result.h5"
        self._call([*self._program(settings | {"output": output}), "--quiet"])
        return read_result(output)

    def tables(self, lmax: int, modes: int, radii: float = 216) -> Path:
        """A tables file from the Planck 2018 transfer functions, with about this many radii."""
        path = self.folder / f"tables_{lmax}_{modes}_{radii}.h5"
        if not path.exists():
            sizes = {"lmax": lmax, "late.modes": modes, "primordial.modes": modes, "radial.refine": radii / 216}
            self._call(self._program({**sizes, "products": "[tables]", "output": path}))
        return path

    @staticmethod
    def sizes(tables: Path) -> tuple[int, int]:
        """lmax and the number of radii."""
        with h5py.File(tables) as file:
            return len(file["tables/cl"]) - 1, len(file["tables/r"])

    def run(
        self, tables: Path, method: str, ranks: int = 1, threads: int | None = None, turn: int = 0, **keys: object
    ) -> Run:
        """Gamma' from a tables file; `__` in a key stands for a dot. The same run is made only once in each turn."""
        output = self.folder / "result.h5"
        settings: dict[str, object] = {
            "tables": tables,
            "method": method,
            "output": output,
            "products": "[gamma_prime]",
        }
        command = self._program(settings | {key.replace("__", "."): value for key, value in keys.items()})
        if ranks > 1:
            command = [self.mpiexec, "-n", str(ranks), *command]
        identity = f"{turn} {threads} {command}"
        if identity not in self._runs:
            start = time.perf_counter()
            log = self._call(command, threads)
            seconds = time.perf_counter() - start
            result = read_result(output)
            passes = [
                (int(n), int(r)) for n, r in re.findall(r"sampled on (\d+) multipoles and (\d+) radii: done", log)
            ]
            flops = product_flops(result, *self.sizes(tables), passes)
            self._runs[identity] = Run(result, seconds, flops, passes)
        return self._runs[identity]

    def gram(self, tables: Path) -> np.ndarray:
        gram = self.run(tables, "separable", products="[gram]").result.gram
        assert gram is not None
        return gram

    def dgemm_gflops(self, threads: int) -> float:
        return float(self._call([str(self.build / "modal_baselines"), "dgemm"], threads))

    def paper_seconds(self, loop: str, tables: Path) -> float:
        """The time of the paper's loop, scaled up from a part of its work."""
        return float(self._call([str(self.build / "modal_baselines"), loop, str(tables), str(self.sizes(tables)[0])]))
