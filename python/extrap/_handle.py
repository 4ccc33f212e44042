"""The life of an extrap_t."""
from __future__ import annotations

import contextlib
import ctypes
import os
import threading
import weakref
from typing import Iterator

from . import _abi
from ._errors import Error, InputError


class Handle:
    """Destroys its extrap_t when it is closed or collected, and never while a thread is using it."""

    def __init__(self, constructor: str, argument: str | os.PathLike[str] | None) -> None:
        text = None if argument is None else os.fsencode(argument)
        if text is not None and b"\0" in text:
            raise InputError(f"{argument!r} holds a null character")
        self._pointer = ctypes.c_void_p()
        _abi.check(getattr(_abi.library(), constructor)(text, ctypes.byref(self._pointer)))
        self._destroy = weakref.finalize(self, _abi.library().extrap_destroy, self._pointer)
        self._destroy.atexit = False  # a daemon thread may still be in a call
        self._changed = threading.Condition()
        self._users = 0
        self._closed = False

    @contextlib.contextmanager
    def use(self) -> Iterator[ctypes.c_void_p]:
        with self._changed:
            if self._closed:
                raise Error("the engine is closed")
            self._users += 1
        try:
            yield self._pointer
        finally:
            with self._changed:
                self._users -= 1
                self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.wait_for(lambda: self._users == 0)
        self._destroy()
