"""What the package raises and warns with."""


class InputError(ValueError):
    """Input that cannot be used. The message names the key, file or array, and the cause."""


class ModalWarning(UserWarning):
    """A result that is in doubt, or input that may not mean what it says."""


def decoded(value: bytes | str) -> str:
    """Names and messages keep the spelling of the user's files, which may be in Windows' code page."""
    stored = value if isinstance(value, bytes) else value.encode("utf-8", "surrogateescape")
    try:
        return stored.decode("utf-8")
    except UnicodeDecodeError:
        return stored.decode("cp1252", "replace")
