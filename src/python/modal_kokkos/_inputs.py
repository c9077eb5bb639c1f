"""Turns Python's values into the input's: arrays become temporary files, and callables numbers."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from modal_kokkos import _library
from modal_kokkos._call import Call, name_of
from modal_kokkos.errors import InputError

# A shorter row of numbers is a list of channels, and not a curve.
_SHORTEST_CURVE = 50


def _file_name(key: str, suffix: str, call: Call) -> str:
    names = (f"array-{key}{f'-{n}' if n else ''}{suffix}" for n in range(1_000_000))
    return str(next(path for path in map(call.path, names) if not path.exists()))


def _write_table(key: str, table: np.ndarray, call: Call) -> str:
    """The names of a structured array's fields are its heading."""
    titles = table.dtype.names or ()
    values = np.transpose([table[title] for title in titles]) if titles else table
    if values.ndim != 2 or values.dtype.kind not in "fiu":
        raise InputError(f"{key}: the array must be a table of real numbers, not {table.dtype} of shape {table.shape}")
    path = _file_name(key, "", call)
    np.savetxt(path, values, "%.17g", header=" | ".join(titles))
    return path


def _write_sky(key: str, sky: np.ndarray, call: Call, is_nested: bool) -> str | list[str]:
    try:
        import healpy as hp
    except ImportError:
        raise ImportError(f"{key}: maps in arrays need healpy: pip install healpy") from None
    takes_many = key.startswith("maps.")
    if takes_many and (sky.ndim == 3 or (sky.ndim == 2 and len(sky) != 3)):
        return [str(_write_sky(key, one, call, is_nested)) for one in sky]
    count = sky.shape[-1] if sky.ndim in (1, 2) else 0
    is_multipoles = takes_many and sky.dtype.kind == "c"
    fits = hp.Alm.getlmax(count) > 0 if is_multipoles else sky.dtype.kind in "fiub" and hp.isnpixok(count)
    if count == 0 or not fits:
        raise InputError(f"{key}: {sky.dtype} values of the shape {sky.shape} are no HEALPix map or multipoles")
    path = _file_name(key, ".fits", call)
    if is_multipoles:
        hp.write_alm(path, list(np.atleast_2d(sky)))
    else:
        pixels: np.ndarray = np.ma.asarray(sky, dtype=float).filled(np.nan if takes_many else 0)
        hp.write_map(path, pixels, nest=is_nested, dtype=np.float64)
    return path


def _write_transfer(cosmology: Any, call: Call) -> str:
    # Not with the package, since Python warns of running a module that is imported already.
    from modal_kokkos import export

    path = call.path("the-CAMB-results")
    try:
        export.write_transfer(path, *export.datasets_of_results(cosmology), compress=False)
    except ValueError as error:
        raise InputError(f"transfer: {error}") from None
    return str(path)


def _is_rows(value: Any) -> bool:
    return isinstance(value, Sequence) and len(value) > 0 and all(np.ndim(row) == 1 for row in value)


def _is_nested(ordering: Any) -> bool:
    return str(ordering).lower() == "nested"


def _plain(value: Any, key: str, call: Call, nested_data: bool, nested_footprint: bool = False) -> Any:
    if key == "shapes" and callable(value):
        value = {"function": value}
    if isinstance(value, Mapping):
        if key == "shapes" and callable(function := value.get("function")):
            call.functions.append(function)
            value = {"name": name_of(function), **value, "function": len(call.functions) - 1}
        nested = _is_nested(value.get("ordering"))
        return {
            str(name): _plain(v, f"{key}.{name}".lstrip("."), call, nested_data, nested) for name, v in value.items()
        }
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if key == "transfer" and type(value).__module__.startswith("camb."):
        return _write_transfer(value, call)
    if hasattr(value, "to_records"):
        value = value.to_records(index=False)
    holds = _library.core().file_of(key)
    if hasattr(value, "__array__") or (holds == "table" and _is_rows(value)):
        array = np.asanyarray(value)
        if array.ndim == 0:
            return _plain(array.item(), key, call, nested_data)
        if holds in ("skies", "footprint"):
            return _write_sky(key, array, call, nested_data if key.startswith("maps.") else nested_footprint)
        if holds == "curve" and array.ndim == 1 and not array.dtype.names and len(array) >= _SHORTEST_CURVE:
            array = np.transpose([np.arange(len(array)), array])
        if key == "radial.points" and array.ndim == 1:
            array = array[:, None]
        if key != "slices" and (array.ndim > 1 or array.dtype.names):
            return _write_table(key, array, call)
        value = array.tolist()
    if not isinstance(value, Sequence) or isinstance(value, bytes):
        raise InputError(f"{key}: cannot take a value of the type {type(value).__name__}")
    items = [_plain(item, key, call, nested_data) for item in value]
    if holds in ("skies", "footprint"):
        return [path for item in items for path in (item if isinstance(item, list) else [item])]
    return items


def lookup(keys: Mapping[str, Any], key: str) -> Any:
    """The value of a key of one section, whether it was given nested or dotted."""
    section, name = key.split(".")
    return keys.get(key, keys[section].get(name) if isinstance(keys.get(section), Mapping) else None)


def plain_input(keys: Mapping[str, Any], call: Call) -> dict[str, Any]:
    return dict(_plain(keys, "", call, _is_nested(lookup(keys, "maps.ordering"))))


def as_yaml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
