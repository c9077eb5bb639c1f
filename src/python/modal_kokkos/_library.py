"""Loads the compiled part when it is first needed, and lets one thread into it at a time."""

from __future__ import annotations

import atexit
import functools
import importlib
import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any

MISSING = """modal_kokkos was installed without its compiled part, so it can only read, plot and export.
That part needs a C++17 compiler, Python's headers, MPI, HDF5, a BLAS with LAPACK, yaml-cpp, fmt, CLI11, muparser, \
xxHash and Kokkos. On Debian, "./bootstrap.sh build" installs them, and elsewhere the conda environment \
cmake/environment.yml has them; then run pip install again. \
"MODAL_REQUIRE_CORE=1 pip install -v ." shows which of them is missing."""

# UCX, which some MPI libraries bring along, would take over SIGHUP and the signals of a crash as it is loaded.
_LEAVE_SIGNALS = {"UCX_ERROR_SIGNALS": "", "UCX_DEBUG_SIGNO": "0"}

lock = threading.RLock()


@functools.cache
def _load() -> Any:
    added = [name for name in _LEAVE_SIGNALS if name not in os.environ]
    os.environ.update({name: _LEAVE_SIGNALS[name] for name in added})
    try:
        module = importlib.import_module("modal_kokkos._core")
    except ModuleNotFoundError:
        raise ImportError(MISSING) from None
    finally:
        for name in added:
            del os.environ[name]

    def before_fork() -> None:
        lock.acquire()
        module.release_threads()

    def finish() -> None:
        # A daemon thread may still be at work.
        if lock.acquire(blocking=False):
            module.finish()

    # The child's only thread keeps its identity, and so may release the lock.
    os.register_at_fork(before=before_fork, after_in_parent=lock.release, after_in_child=lock.release)
    atexit.register(finish)
    return module


def core() -> Any:
    with lock:
        return _load()


def run_program() -> int:
    """The command modal_kokkos, which gives way to the program itself."""
    program = Path(__file__).parent / "bin" / "modal_kokkos"
    if not program.exists():
        print(f"error: {MISSING}", file=sys.stderr)
        return 1
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.execv(program, ["modal_kokkos", *sys.argv[1:]])
