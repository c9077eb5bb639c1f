"""The likelihood of a map's bispectrum for Cobaya, as modal_kokkos.cobaya.Bispectrum."""

from __future__ import annotations

import functools
from typing import Any

from cobaya.likelihood import Likelihood

from modal_kokkos.errors import InputError
from modal_kokkos.likelihood import log_ratio, measured
from modal_kokkos.result import Result, read_result


class Bispectrum(Likelihood):  # type: ignore[misc]
    """`log_likelihood` in the parameter fnl, and in all that no other component takes, which go to the shape."""

    result: Any = None  # the path of a result with maps, or a Result
    shape: Any = "local"
    map_index: int = 0
    subtract_lensing: bool = True

    def initialize(self) -> None:
        if self.result is None:
            raise InputError("the likelihood needs the option result")
        result = self.result if isinstance(self.result, Result) else read_result(self.result)

        # A step in fnl alone needs no new fit.
        @functools.lru_cache(maxsize=4)
        def measure(**parameters: float) -> tuple[float, float]:
            return measured(result, self.shape, parameters, self.map_index, self.subtract_lensing)

        self._measure = measure

    def get_allow_agnostic(self) -> bool:
        return True

    def initialize_with_params(self) -> None:
        if "fnl" not in self.input_params:
            raise InputError("the likelihood needs the parameter fnl")

    def logp(self, **values: Any) -> float:
        parameters = {name: values[name] for name in self.input_params if name != "fnl"}
        return log_ratio(values["fnl"], *self._measure(**parameters))
