"""The package's exceptions."""
from __future__ import annotations


class Error(RuntimeError):
    """A failure, with the library's message. `code` is its extrap_error_t, or None if the library was not called."""

    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.code = code


class InputError(Error, ValueError):
    """An array's shape, or a request's field, is impossible."""
