"""Leaves a first compilation to a process that then ends. The compiler never gives memory back."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar

from numba.core import event
from numba.core.caching import FunctionCache

Made = TypeVar("Made")


class _NotCached(BaseException):
    """It is no Exception, so that nothing on the way takes it for a fault."""


class _Interrupter(event.Listener):
    def on_start(self, begun: Any) -> None:
        if isinstance(begun.data["dispatcher"]._cache, FunctionCache):  # Or else none can be kept.
            raise _NotCached

    def on_end(self, ended: Any) -> None:
        pass


def start_numba_without_blas() -> None:
    """Numba loads SciPy's BLAS if it can. No kernel uses it, and it would add to peak memory."""
    if (name := "scipy.linalg") not in sys.modules:
        sys.modules[name] = None  # type: ignore[assignment]
        try:
            import_module("numba.np.arraymath")
        finally:
            del sys.modules[name]


def precompiled(make: Callable[..., Made], *arguments: Any) -> Made:
    """`make(*arguments)`, with its kernels from the cache. If the child fails, it compiles here."""
    with suppress(_NotCached), event.install_listener("numba:compile", _Interrupter()):
        return make(*arguments)
    words, quiet = [sys.executable, "-m", __name__], subprocess.DEVNULL
    with suppress(OSError), subprocess.Popen(words, stdin=subprocess.PIPE, stderr=quiet) as child:
        assert child.stdin is not None
        pickle.dump((make, arguments), child.stdin)
        child.stdin.flush()
        child.wait()
    return make(*arguments)


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def _main() -> None:
    start_numba_without_blas()
    make, arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    make(*arguments)


if __name__ == "__main__":
    _main()
