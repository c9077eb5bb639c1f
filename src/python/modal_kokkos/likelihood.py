"""The likelihood of a map's bispectrum, in fNL and a shape's own parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from modal_kokkos.constraints import Shape
from modal_kokkos.errors import InputError
from modal_kokkos.result import Result


def entry_of(shape: Shape) -> Mapping[str, Any]:
    return shape if isinstance(shape, Mapping) else {"function" if callable(shape) else "name": shape}


def measured(
    result: Result, shape: Shape, parameters: Mapping[str, float], map_index: int, subtract_lensing: bool
) -> tuple[float, float]:
    """The estimate of fNL, and its error."""
    found = result.constrain([{**entry_of(shape), **parameters}], diagnostics=False)
    if found.fnl is None:
        raise InputError("a likelihood needs a result that was made with maps.data")
    if len(found.names) != 1:
        raise InputError(f"a likelihood is of one shape, but its parameters make {len(found.names)}")
    fnl, bias, sigma = (
        getattr(found, f"{name}_with_templates" if found.template_names else name)
        for name in ("fnl", "lensing_bias", "sigma")
    )
    return float(fnl[map_index, 0] - subtract_lensing * bias[0]), float(sigma[0])


def log_ratio(fnl: float, estimate: float, sigma: float) -> float:
    return fnl * (estimate - fnl / 2) / sigma**2


def log_likelihood(
    result: Result,
    shape: Shape,
    fnl: float,
    /,
    *,
    map_index: int = 0,
    subtract_lensing: bool = True,
    **parameters: float,
) -> float:
    """The logarithm of the likelihood of fNL and the shape's parameters, over that of a Gaussian sky.

    For an estimate f with the error sigma, that is (f^2 - (fNL - f)^2) / (2 sigma^2). The first term, which does not
    depend on fNL, is what tells one value of the parameters from another. The templates that the result lists are
    removed from f, and those that are not fixed are marginalised.

    Args:
        result: One that was made from maps.
        shape: A name, an entry as under the key `shapes`, or a function that takes the parameters as keywords.
        map_index: Which of the result's maps.
        subtract_lensing: False for a sky that is not lensed, such as one that the program simulated.
    """
    return log_ratio(fnl, *measured(result, shape, parameters, map_index, subtract_lensing))
