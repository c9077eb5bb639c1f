"""Transfer files and shape tables for modal_kokkos, and a reader and plots for its results."""

from modal_kokkos.result import Estimate, Forecast, Peak, Result, Slice, column_error, read_result
from modal_kokkos.shape_table import write_shape_table

__all__ = ["Estimate", "Forecast", "Peak", "Result", "Slice", "column_error", "read_result", "write_shape_table"]
