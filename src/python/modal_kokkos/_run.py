"""A whole run, from Python."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from modal_kokkos._call import Call
from modal_kokkos._inputs import as_yaml, lookup, plain_input
from modal_kokkos.errors import InputError
from modal_kokkos.result import Result, read_result


def _read_image(path: Path) -> Any:
    try:
        from pixell import enmap
    except ImportError:
        raise ImportError("simulate: CAR skies in arrays need pixell; install it, or set simulate.output") from None
    return enmap.read_map(str(path)).astype(float)


def _read_skies(folder: Path) -> list[np.ndarray]:
    """The simulated skies that were given no other place."""
    paths = sorted(folder.glob("result_*.fits"), key=lambda path: int(path.stem.rpartition("_")[2]))
    if not paths:
        return []
    try:
        import healpy as hp
    except ImportError:
        raise ImportError("simulate: skies in arrays need healpy; install it, or set simulate.output") from None
    from astropy.io import fits

    if "CTYPE1" in fits.getheader(paths[0]):
        return [_read_image(path) for path in paths]
    return [np.array(hp.read_map(path, field=None), dtype=float) for path in paths]


def _shared(comm: Any, make: Callable[[], Any]) -> Any:
    """What rank 0 makes, or its exception, on every rank."""
    if comm is None:
        return make()
    try:
        outcome = make() if comm.rank == 0 else None
    except Exception as error:
        outcome = error
    if isinstance(outcome := comm.bcast(outcome), Exception):
        raise outcome
    return outcome


def _together(comm: Any, make: Callable[[], Any]) -> Any:
    """What each rank makes. If one fails, all do, so that none is left waiting."""
    if comm is None:
        return make()
    try:
        outcome, failure = make(), None
    except Exception as error:
        outcome, failure = None, error
    failures = [text for text in comm.allgather(failure and str(failure)) if text]
    if failure or failures:
        raise failure or InputError(failures[0])
    return outcome


def run(
    input: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    /,
    *,
    comm: Any = None,
    verbose: bool = False,
    progress: Callable[[str, float], None] | None = None,
    **overrides: Any,
) -> Result:
    """Compute Gamma, and forecast or measure the shapes, as the program does.

    Args:
        input: The input's keys, nested or dotted, or the path of a YAML file. An array may stand for any text table,
            map or mask, a callable for a shape, and CAMB's results for the transfer file.
        comm: An mpi4py communicator whose ranks share the run. All give the same input and get the same result.
        verbose: Whether to print what the program would.
        progress: Called with the stage and the fraction of it that is done. In a notebook the default draws a bar.
        overrides: Further keys, which take the place of those in `input`.

    Returns:
        The result. A file is written only if `output` is given.

    Raises:
        InputError: With the program's message. Its warnings are issued as ModalWarning.
    """
    is_file = isinstance(input, str | os.PathLike)
    if not (is_file or input is None or isinstance(input, Mapping)):
        raise InputError(f"the input must be a dictionary of keys or a path, not {type(input).__name__}")
    call = Call(verbose, progress)

    keys = input if isinstance(input, Mapping) else {}

    def arguments(convert: Callable[[Mapping[str, Any]], Mapping[str, Any]]) -> tuple[bytes, list[str]]:
        texts = [f"{key}={as_yaml(value)}" for key, value in convert(overrides).items()]
        return os.fsencode(input) if isinstance(input, str | os.PathLike) else as_yaml(convert(keys)).encode(), texts

    @functools.cache
    def fields() -> str:
        source, texts = arguments(
            lambda given: plain_input({k: given[k] for k in {"fields", "reuse"} & set(given)}, call)
        )
        return str(core.fields_of(source, is_file, texts))

    def prepare() -> tuple[bytes, list[str]]:
        ordering = lookup(overrides, "maps.ordering") or lookup(keys, "maps.ordering")
        return arguments(lambda given: plain_input(given, call, fields, str(ordering).lower() == "nested"))

    def finish(output: str) -> Result:
        result = read_result(output)
        messages = call.doubts + [call.text(message) for message in result.warnings]
        return dataclasses.replace(result, warnings=messages, skies=_read_skies(call.path("")))

    with call.entered(stacklevel=2) as core:
        source, texts = _together(comm, prepare)
        scratch = _shared(comm, lambda: os.fsencode(call.path("result.h5")))
        handle = None if comm is None else comm.py2f()
        output = core.run(source, is_file, texts, scratch, len(call.functions), call, handle)
        result: Result = _shared(comm, lambda: finish(os.fsdecode(output)))
    return result
