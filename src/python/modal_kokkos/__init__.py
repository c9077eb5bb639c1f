"""Forecasts and measurements of CMB bispectra by the modal method: `run`, `read_result`, and their results."""

from modal_kokkos._run import run
from modal_kokkos.constraints import Constraints
from modal_kokkos.errors import InputError, ModalWarning
from modal_kokkos.likelihood import log_likelihood
from modal_kokkos.result import Estimate, Forecast, Peak, Result, Slice, column_error, read_result
from modal_kokkos.shape_table import write_shape_table

__all__ = [
    "Constraints",
    "Estimate",
    "Forecast",
    "InputError",
    "ModalWarning",
    "Peak",
    "Result",
    "Slice",
    "column_error",
    "log_likelihood",
    "read_result",
    "run",
    "write_shape_table",
]
