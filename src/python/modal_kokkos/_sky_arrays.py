"""Turns maps, masks and multipoles in arrays into temporary FITS files."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from modal_kokkos._call import Call
from modal_kokkos.errors import InputError


def _healpy(key: str) -> Any:
    try:
        import healpy
    except ImportError:
        raise ImportError(f"{key}: maps in arrays need healpy: pip install healpy") from None
    return healpy


def _unit_of(values: Any) -> str | None:
    """That of an astropy quantity, which the file's header takes."""
    return str(values.unit) or None if hasattr(values, "to_value") else None


def _numbers_of(values: Any) -> Any:
    return values.value if hasattr(values, "to_value") else np.asanyarray(values)


def _is_car(values: Any) -> bool:
    """One of pixell's maps, or a list of the parts of one."""
    return hasattr(values[0] if isinstance(values, Sequence) else values, "wcs")


def _filled(values: Any, gap: float) -> np.ndarray:
    return np.where(np.ma.getmaskarray(values), gap, np.asarray(values, dtype=float))


@dataclass
class SkyWriter:
    """`fields` tells what the run observes. It is asked only where an array's meaning depends on that."""

    call: Call
    fields: Callable[[], str]

    def skies(self, key: str, value: Any) -> list[str]:
        """One sky or several."""
        if _is_car(value):
            return [self._write_image(key, one, np.nan) for one in self._car_skies(key, value)]
        if isinstance(value, Sequence):
            if not self.are_parts(value):
                return [path for one in value for path in self.skies(key, one)]
            unit = _unit_of(value[0])
            value = np.ma.stack([part.to_value(value[0].unit) if unit else part for part in value])
        else:
            unit, value = _unit_of(value), _numbers_of(value)
        if value.ndim >= 2 and value.shape[-2] > 3 and value.dtype.kind != "c":
            self.call.hint = f"if {key} is a CAR map, it has lost its WCS; give it as pixell's enmap"
        if value.ndim == 3 or (value.ndim == 2 and len(value) != 3 and not self.are_parts(value)):
            return [self._write_sky(key, one, unit) for one in value]
        return [self._write_sky(key, value, unit)]

    def _car_skies(self, key: str, value: Any) -> Any:
        """The skies of a list, or along the first axis of an array. Under `file`, `index` and `column` choose."""
        if isinstance(value, Sequence):
            return [value] if self.are_parts(value, rank=2) else value
        if key.endswith(".file") or value.ndim == 2:
            return [value]
        if value.ndim == 3 and len(value) == 3 and self.fields() == "T":
            self._check_is_one_sky(key, value)
        is_one = value.ndim == 3 and (len(value) == 3 or self.are_parts(value, rank=2))
        return [value] if is_one else list(value)

    def are_parts(self, rows: Any, rank: int = 1) -> bool:
        """Two or three rows are the parts of one sky where E is observed, since a row alone could not give E."""
        are_alike = len(rows) in (2, 3) and all(hasattr(row, "__array__") and np.ndim(row) == rank for row in rows)
        return are_alike and len({len(row) for row in rows}) == 1 and "E" in self.fields()

    def _write_sky(self, key: str, sky: Any, unit: str | None) -> str:
        if sky.dtype.kind == "c":
            return self._write_multipoles(key, sky, unit)
        if sky.ndim == 2 and len(sky) == 3 and self.fields() == "T":
            self._check_is_one_sky(key, sky)
        return self._write_pixels(key, sky, unit, np.nan)

    def _check_is_one_sky(self, key: str, sky: Any) -> None:
        i, q, u = (np.ma.masked_outside(np.ma.masked_invalid(_filled(row, np.nan)), -1e29, 1e29).std() for row in sky)
        if min(q, u) > i / 2:
            self.call.doubt(
                f"{key}: the array's three rows are taken as I, Q and U of one sky, but they scatter alike; "
                "give three skies as a list"
            )

    def _write_multipoles(self, key: str, sky: Any, unit: str | None) -> str:
        healpy, rows = _healpy(key), list(np.atleast_2d(sky))
        if sky.ndim > 2 or healpy.Alm.getlmax(sky.shape[-1]) <= 0:
            raise InputError(f"{key}: {sky.dtype} values of the shape {sky.shape} are no HEALPix multipoles")
        if len(rows) == 2 and self.fields() == "E":
            self.call.doubt(f"{key}: two rows of multipoles are taken as E and B; to be sure, give T, E and B")
            rows.insert(0, 0 * rows[0])
        path = self.call.new_file(key, ".fits")
        healpy.write_alm(path, [np.asarray(row) for row in rows])
        if unit:
            from astropy.io import fits

            fits.setval(path, "BUNIT", value=unit)
        return path

    def footprint(self, key: str, value: Any, has_order: bool) -> str:
        """A mask, hits or variances. Without `has_order` the library tells it from the data's."""
        if _is_car(value):
            return self._write_image(key, value, 0)
        if isinstance(value, Sequence):
            value = np.ma.stack(value)
        unit, values = _unit_of(value), _numbers_of(value)
        if values.ndim == 3 and values.shape[:2] == (3, 3):
            values = values[np.triu_indices(3)]
        return self._write_pixels(key, values, unit, 0, () if has_order else (("ORDERING", ""),))

    def _write_image(self, key: str, sky: Any, gap: float) -> str:
        """`gap` takes the place of the masked values of a masked array."""
        from astropy.io import fits

        header = (sky[0] if isinstance(sky, Sequence) else sky).wcs.to_header(relax=True)
        header["CREATOR"] = "an array"
        path = self.call.new_file(key, ".fits")
        planes = [_filled(part, gap) for part in sky] if isinstance(sky, Sequence) else _filled(sky, gap)
        fits.writeto(path, np.asarray(planes), header)
        return path

    def _write_pixels(self, key: str, sky: Any, unit: str | None, gap: float, header: tuple[Any, ...] = ()) -> str:
        healpy = _healpy(key)
        if (
            sky.ndim not in (1, 2)
            or sky.size == 0
            or sky.dtype.kind not in "fiub"
            or not healpy.isnpixok(sky.shape[-1])
        ):
            raise InputError(
                f"{key}: {sky.dtype} values of the shape {sky.shape} are no HEALPix map or multipoles, "
                "and a CAR map must be pixell's enmap, with its WCS"
            )
        path = self.call.new_file(key, ".fits")
        pixels = _filled(sky, gap)
        header = (*header, ("CREATOR", "an array"))
        healpy.write_map(
            path, pixels, dtype=np.float64, column_units=unit, fits_IDL=sky.shape[-1] % 1024 == 0, extra_header=header
        )
        return path
