from typing import Any

class Refusal(Exception):
    """Bad input. Its argument is the message, as bytes."""

def run(
    input: bytes,
    is_file: bool,
    overrides: list[str],
    default_output: bytes,
    functions: int,
    listener: object,
    communicator: int | None,
    /,
) -> bytes:
    """Runs a YAML file or text, and returns the result's path. `communicator` is a Fortran handle."""

def file_of(key: str, /) -> str:
    """What the files hold that a key may name: table, curve, skies, footprint, or nothing."""

def fields_of(input: bytes, is_file: bool, overrides: list[str], /) -> str:
    """T, E or TE: what such a run observes."""

def parameters_of(name: str, /) -> dict[str, bool]:
    """The parameters of a built-in shape, each with whether it must be given."""

def release_threads() -> None:
    """To be called before a fork."""

def finish() -> None:
    """Ends Kokkos."""

class Stored:
    """A result file, with all that new shapes have in common."""

    def __init__(self, path: bytes, /) -> None: ...
    def constrain(self, yaml: str, functions: int, diagnostics: bool, listener: object, /) -> dict[str, Any]: ...
