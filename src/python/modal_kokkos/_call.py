"""One call into the compiled part: its temporary files, its callables, and what it has to say."""

from __future__ import annotations

import html
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from modal_kokkos import _library
from modal_kokkos.errors import InputError, ModalWarning, decoded


class _NotebookBar:
    """A progress bar that appears once a run has lasted a second."""

    def __init__(self) -> None:
        self.next_time = time.monotonic() + 1
        self.handle: Any = None

    def show(self, markup: str) -> None:
        from IPython.display import HTML, display

        if self.handle is None:
            self.handle = display(HTML(markup), display_id=True)
        else:
            self.handle.update(HTML(markup))

    def __call__(self, stage: str, fraction: float) -> None:
        if time.monotonic() >= self.next_time:
            self.next_time = time.monotonic() + 0.2
            self.show(f'<progress value="{fraction:.3f}"></progress> {html.escape(stage)}')

    def close(self) -> None:
        if self.handle is not None:
            self.show("")


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def _values_of(
    key: str, function: Callable[..., Any], k: Sequence[np.ndarray], parameters: dict[str, float]
) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):  # the library names the triangle of a NaN
        values = np.asarray(function(*k, **parameters))
    if values.dtype.kind not in "fiub" or values.shape not in ((), k[0].shape):
        raise InputError(
            f"{key}: {name_of(function)} returned {values.dtype} values of the shape {values.shape}; "
            f"it must return a real number for each of the {len(k[0])} triangles"
        )
    return np.array(np.broadcast_to(values, k[0].shape), dtype=float)


class Call:
    def __init__(self, verbose: bool = False, progress: Callable[[str, float], None] | None = None) -> None:
        self.functions: list[Callable[..., Any]] = []
        self.keys: list[str] = []  # for each function, the key that it stands under
        self.whole_numbers: list[set[str]] = []  # for each function, the parameters that were given as integers
        self.doubts: list[str] = []
        self.hint = ""  # what only Python knows of the likely cause, should the input be refused
        self._tested: set[int] = set()
        self._verbose = verbose
        self._bar = _NotebookBar() if progress is None and _in_notebook() else None
        self._progress = progress or self._bar
        self._warnings: list[str] = []
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def doubt(self, message: str) -> None:
        """A warning about the input that only Python can give."""
        self.doubts.append(message)
        self._warnings.append(message)

    def new_file(self, key: str, suffix: str = "") -> str:
        """For an array that stands under this key."""
        names = (f"array-{key}{f'-{n}' if n else ''}{suffix}" for n in range(1_000_000))
        return str(next(path for path in map(self.path, names) if not path.exists()))

    def path(self, name: str) -> Path:
        """In a folder that lasts as long as the call. Messages leave the folder out."""
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="modal_kokkos-")
        return Path(self._folder.name).resolve() / name

    def text(self, message: bytes | str) -> str:
        text = decoded(message).replace("the command line", "the keywords")
        return text.replace(f"{self.path('')}{os.sep}", "") if self._folder else text

    def note(self, message: bytes) -> None:
        if self._verbose:
            print(self.text(message), flush=True)

    def warn(self, message: bytes) -> None:
        self._warnings.append(self.text(message))

    def progress(self, stage: bytes, fraction: float) -> None:
        if self._progress:
            self._progress(decoded(stage), fraction)

    def evaluate(self, number: int, parameters: dict[str, float], *k: np.ndarray) -> np.ndarray:
        key, function = self.keys[number], self.functions[number]
        given = {name: round(x) if name in self.whole_numbers[number] else x for name, x in parameters.items()}
        if number in self._tested or len(k[0]) < 10:
            return _values_of(key, function, k, given)
        # The first call has triangles of all sizes, and these few are of a middle one.
        self._tested.add(number)
        few = [side[6:10].copy() for side in k]
        values = _values_of(key, function, k, given)
        if np.abs(_values_of(key, function, few, given) - values[6:10]).max() > 0.03 * np.abs(values[6:10]).max():
            raise InputError(
                f"{key}: the value of {name_of(function)} for a triangle depends on which other triangles it is "
                "given; does it reduce over all of them, as np.max(k) does in place of np.max(k, axis=0)?"
            )
        return values

    @contextmanager
    def entered(self, stacklevel: int) -> Iterator[Any]:
        """Gives the compiled module. `stacklevel` is that of the user's line, as the caller would give it to warn."""
        core = _library.core()
        try:
            with _library.lock:
                yield core
        except core.Refusal as refusal:
            raise InputError(self.text(refusal.args[0]) + (self.hint and f"; {self.hint}")) from None
        finally:
            if self._bar:
                self._bar.close()
            if self._folder:
                self._folder.cleanup()
        for message in self._warnings:
            warnings.warn(message, ModalWarning, stacklevel + 2)


def name_of(function: Callable[..., Any]) -> str:
    return str(getattr(getattr(function, "func", function), "__name__", type(function).__name__)).strip("<>")
