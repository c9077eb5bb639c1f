#!/usr/bin/env python3
"""What one more NumPy shape costs through a stored result, against the main job. Needs the compiled module."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable

import modal_kokkos
import numpy as np


def wave(k1: np.ndarray, k2: np.ndarray, k3: np.ndarray) -> np.ndarray:
    return np.asarray(np.sin(30 * (k1 + k2 + k3)))


def least_seconds(action: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    whole = least_seconds(modal_kokkos.run, 3)
    result = modal_kokkos.run()
    print(f"the main job: {whole:.3f} s")
    for name, diagnostics, repeats in (("the first", False, 1), ("each later", False, 100), ("each later", True, 5)):
        seconds = least_seconds(functools.partial(result.constrain, [wave], diagnostics), repeats)
        print(f"{name} shape, diagnostics={diagnostics}: {1e3 * seconds:.2f} ms, 1/{whole / seconds:.0f} of it")


if __name__ == "__main__":
    main()
