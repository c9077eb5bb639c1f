"""Turns Python's values into the input's: arrays become temporary files, and callables numbers."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from modal_kokkos import _library
from modal_kokkos._call import Call, name_of
from modal_kokkos._sky_arrays import SkyWriter
from modal_kokkos.errors import InputError

# A shorter row of numbers is a list of channels, and not a curve.
_SHORTEST_CURVE = 50


# The units of the keys that take an astropy quantity, by their last word. Noise is a level or a curve.
_UNITS = {
    "beam": ("arcmin",),
    "noise": ("uK arcmin", "uK2", "uK2 sr"),
    "omega": ("Mpc",),
    "carrier": ("Mpc",),
    "points": ("Mpc",),
    "kmax": ("1/Mpc",),
    "phase": ("rad",),
    "product": ("uK",),
    "lensed": ("uK",),
    "amplitude": ("uK3",),
    "error": ("uK3",),
}


def _in_units_of(key: str, quantity: Any) -> Any:
    words = [word for word in key.split(".") if word not in ("file", "from", "to")]
    units = _UNITS.get(words[-1], ())
    if words[-1] == "noise":
        units = units[1:] if quantity.size >= _SHORTEST_CURVE else units[:1]
    for unit in (*units, ""):
        if quantity.unit.is_equivalent(unit):
            return quantity.to_value(unit)
    raise InputError(f"{key}: takes {' or '.join(units) or 'no unit'}, and {quantity.unit} cannot be converted to that")


def _write_table(key: str, table: np.ndarray, call: Call) -> str:
    """The names of a structured array's fields are its heading."""
    titles = table.dtype.names or ()
    values = np.transpose([table[title] for title in titles]) if titles else table
    if values.ndim != 2 or values.dtype.kind not in "fiu":
        raise InputError(f"{key}: the array must be a table of real numbers, not {table.dtype} of shape {table.shape}")
    path = call.new_file(key)
    np.savetxt(path, values, "%.17g", header=" | ".join(titles))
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


def _is_curve(value: Any) -> bool:
    return isinstance(value, Sequence) and len(value) >= _SHORTEST_CURVE and all(np.isscalar(item) for item in value)


def _is_whole(value: Any) -> bool:
    """An integer, or a list or an array of them."""
    if isinstance(value, list | tuple | range):
        return all(map(_is_whole, value))
    return isinstance(value, int | np.integer) or (type(value) is np.ndarray and value.dtype.kind in "iu")


def _holds_only_arrays(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return len(value) > 0 and all(map(_holds_only_arrays, value))
    return hasattr(value, "__array__") and np.ndim(value) > 0


@dataclass
class _Converter:
    call: Call
    writer: SkyWriter
    data_are_nested: bool

    def plain(self, value: Any, key: str) -> Any:
        if key in ("shapes", "templates") and callable(value):
            value = {"function": value}
        if key == "templates.product" and hasattr(value, "__array__") and np.ndim(value) == 2 and len(value) == 3:
            value = list(value)
        if key == "templates" and isinstance(value, Mapping):
            return self._template(value)
        if isinstance(value, Mapping):
            return self._entries(value, key)
        if isinstance(value, os.PathLike):
            return os.fsdecode(value)
        if value is None or isinstance(value, str | bool | int | float):
            return value
        if key == "transfer" and type(value).__module__.startswith("camb."):
            return _write_transfer(value, self.call)
        holds = _library.core().file_of(key)
        if holds == "skies" and _holds_only_arrays(value):
            return self.writer.skies(key, value)
        if holds == "footprint" and _holds_only_arrays(value):
            return self._footprint(value, key)
        if hasattr(value, "to_value"):
            value = _in_units_of(key, value)
        if hasattr(value, "to_records"):
            value = value.to_records(index=False)
        if (
            hasattr(value, "__array__")
            or (holds == "table" and _is_rows(value))
            or (holds == "curve" and _is_curve(value))
        ):
            return self._array(np.asarray(value), key, holds)
        if not isinstance(value, Sequence) or isinstance(value, bytes):
            raise InputError(f"{key}: cannot take a value of the type {type(value).__name__}")
        items = [self.plain(item, key) for item in value]
        if holds in ("skies", "footprint"):
            return [path for item in items for path in (item if isinstance(item, list) else [item])]
        return items

    def _entries(self, value: Mapping[str, Any], key: str) -> dict[str, Any]:
        if key in ("shapes", "templates") and callable(function := value.get("function")):
            self.call.functions.append(function)
            self.call.keys.append(key)
            self.call.whole_numbers.append({name for name, entry in value.items() if _is_whole(entry)})
            value = {"name": name_of(function), **value, "function": len(self.call.functions) - 1}
        return {str(name): self.plain(entry, f"{key}.{name}".lstrip(".")) for name, entry in value.items()}

    def _template(self, value: Mapping[str, Any]) -> dict[str, Any]:
        """A formula may be a callable."""
        entries = {"function" if key == "formula" and callable(item) else key: item for key, item in value.items()}
        try:
            return self._entries(entries, "templates")
        except InputError as error:
            raise InputError(f"the template {value.get('name')}: {error}") from None

    def _footprint(self, value: Any, key: str) -> str | list[str]:
        """Masks in a list are multiplied. Other lists are those of I, Q and U."""
        if isinstance(value, Sequence) and key.endswith("mask"):
            return [str(self._footprint(one, key)) for one in value]
        return self.writer.footprint(key, value, has_order=not self.data_are_nested)

    def _array(self, array: np.ndarray, key: str, holds: str) -> Any:
        is_long = array.size >= _SHORTEST_CURVE or key.startswith("templates")
        if holds == "curve" and array.ndim == 1 and not array.dtype.names and is_long:
            array = np.transpose([np.arange(len(array)), array])
        if key == "radial.points" and array.ndim == 1:
            array = array[:, None]
        if key != "slices" and (array.ndim > 1 or array.dtype.names):
            return _write_table(key, array, self.call)
        return self.plain(array.tolist(), key)


def lookup(keys: Mapping[str, Any], key: str) -> Any:
    """The value of a key of one section, whether it was given nested or dotted."""
    section, name = key.split(".")
    return keys.get(key, keys[section].get(name) if isinstance(keys.get(section), Mapping) else None)


def plain_input(
    keys: Mapping[str, Any], call: Call, fields: Callable[[], str] = lambda: "T", data_are_nested: bool = False
) -> dict[str, Any]:
    return dict(_Converter(call, SkyWriter(call, fields), data_are_nested).plain(keys, ""))


def as_yaml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
