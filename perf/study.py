#!/usr/bin/env python3
"""The performance study: writes a CSV file and a picture for each section, measured on this machine."""

from __future__ import annotations

import argparse
import csv
import os
import shutil
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "src" / "python"))


def main() -> None:
    from figures import draw
    from measurements import SECTIONS, Sizes
    from runner import Runner

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="small sizes, for a look in under a minute")
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="the folder with the programs")
    parser.add_argument("--output", type=Path, help="where the files go (default: study in the build folder)")
    parser.add_argument("--cores", type=int, default=len(os.sched_getaffinity(0)), help="how many to use")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(sorted(unknown))}")

    if options.quick:
        sizes = Sizes(300, 100, 101, 200, (50, 101), (100, 200), (54, 108, 432), (1e-2, 1e-4), options.cores)
    else:
        sizes = Sizes(
            lmax=2000,
            direct_lmax=763,
            modes=601,
            many_modes=2001,
            mode_sweep=(50, 101, 601, 1001, 2001),
            lmax_sweep=(250, 500, 1000, 2000, 2500),
            radii_sweep=(54, 108, 216, 442, 884, 1775.2),
            tolerances=(1e-2, 1e-3, 1e-4, 1e-5, 1e-6),
            cores=options.cores,
        )
    output = options.output or options.build / "study"
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(options.build.resolve(), Path(scratch), shutil.which("mpiexec.mpich") or "mpiexec")
        for name in options.sections or SECTIONS:
            rows = []
            for row in SECTIONS[name](runner, sizes):
                rows.append({key: f"{value:.4g}" if isinstance(value, float) else value for key, value in row.items()})
                print(name, *(f"{key}={value}" for key, value in rows[-1].items()), flush=True)
            with (output / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, rows[0], lineterminator="\n")
                writer.writeheader()
                writer.writerows(rows)
            draw(name, output)
    print(f"wrote {output}")


if __name__ == "__main__":
    main()
