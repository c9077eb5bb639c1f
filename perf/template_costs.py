#!/usr/bin/env python3
"""What five separable templates add to Planck's forecast in T and E."""

from __future__ import annotations

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CLUSTERED, INFRARED = (
    ROOT / "inputs/curves" / name for name in ("clustered_sources.txt", "infrared_with_potential.txt")
)
# Equal templates cost as much as different ones, since each is summed by itself.
TEMPLATES = [
    {"name": "point_sources", "amplitude": 5e-10, "error": "free"},
    *({"name": f"product_{n}", "product": [CLUSTERED] * 3, "error": 0.5} for n in (1, 2)),
    *({"name": f"lensed_{n}", "lensed": INFRARED, "error": 0.2} for n in (1, 2)),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "modal_kokkos")
    parser.add_argument("--turns", type=int, default=9)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        job = [options.program, ROOT / "inputs/forecast_planck.yaml", f"output={folder}/out.h5", "--quiet"]

        def seconds(*keys: str) -> float:
            start = time.perf_counter()
            subprocess.run([*job, *keys], check=True)
            return time.perf_counter() - start

        listed = f"templates={json.dumps(TEMPLATES, default=str)}"
        times = [(seconds(), seconds(listed)) for _ in range(options.turns)]
    added = [with_them / plain - 1 for plain, with_them in times]
    print(f"the forecast takes {statistics.median(plain for plain, _ in times):.2f} s")
    print(f"the templates add {statistics.median(added):.1%}, from {min(added):.1%} to {max(added):.1%}")


if __name__ == "__main__":
    main()
