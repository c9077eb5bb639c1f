#!/usr/bin/env python3
"""Runs the plots from a checkout. After `pip install .` the same command is modal-plot."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "src" / "python"))
    from modal_kokkos.plot import main

    sys.exit(main())
