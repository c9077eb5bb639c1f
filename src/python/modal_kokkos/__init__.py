"""Transfer files for modal_kokkos, and a reader and plots for its results."""

from modal_kokkos.result import Forecast, Result, Slice, column_error, read_result

__all__ = ["Forecast", "Result", "Slice", "column_error", "read_result"]
