"""The likelihood of a map's bispectrum for Cobaya, as modal_kokkos.cobaya.Bispectrum."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Mapping
from typing import Any

from cobaya.likelihood import Likelihood

from modal_kokkos import _library
from modal_kokkos.errors import InputError
from modal_kokkos.likelihood import entry_of, log_ratio, measured
from modal_kokkos.result import Result, read_result


def _parameters_of(entry: Mapping[str, Any]) -> tuple[dict[str, bool], bool]:
    """A shape's parameters, each with whether it must be given; and whether it takes any others too."""
    if callable(function := entry.get("function")):
        arguments = list(inspect.signature(function).parameters.values())
        wavenumbers = [one for one in arguments if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)][:3]
        named = [one for one in arguments if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)]
        needs = {one.name: one.default is one.empty for one in named if one not in wavenumbers}
        return needs, any(one.kind == one.VAR_KEYWORD for one in arguments)
    if "formula" in entry:
        names = set(re.findall(r"(?<![\w.])[A-Za-z_]\w*\b(?!\s*\()", entry["formula"]))
        return dict.fromkeys(names - {"k1", "k2", "k3", "K", "pi", "_pi", "_e"}, True), False
    return {} if "table" in entry else _library.core().parameters_of(str(entry.get("name"))), False


class Bispectrum(Likelihood):  # type: ignore[misc]
    """`log_likelihood` in the amplitude and the shape's own parameters, which other components may share."""

    result: Any = None  # the path of a result with maps, or a Result
    shape: Any = "local"
    amplitude: str = "fnl"  # the name of that parameter
    map_index: int = 0
    subtract_lensing: bool = True
    stop_at_error: bool = True  # Cobaya would take an error for a likelihood of 0

    def initialize(self) -> None:
        if self.result is None:
            raise InputError("the likelihood needs the option result")
        result = self.result if isinstance(self.result, Result) else read_result(self.result)
        entry = entry_of(self.shape)
        needs, self._takes_others = _parameters_of(entry)
        self._needs = {self.amplitude: True} | {name: must and name not in entry for name, must in needs.items()}

        # A step in the amplitude alone needs no new fit.
        @functools.lru_cache(maxsize=4)
        def measure(**parameters: float) -> tuple[float, float]:
            return measured(result, self.shape, parameters, self.map_index, self.subtract_lensing)

        self._measure = measure

    def get_allow_agnostic(self) -> bool:
        return self._takes_others

    def get_can_support_params(self) -> list[str]:
        return list(self._needs)

    def initialize_with_params(self) -> None:
        if missing := [name for name, must in self._needs.items() if must and name not in self.input_params]:
            raise InputError(f"the likelihood needs the parameter {' and '.join(missing)}")

    def logp(self, **values: Any) -> float:
        parameters = {name: values[name] for name in self.input_params if name != self.amplitude}
        return log_ratio(values[self.amplitude], *self._measure(**parameters))
