"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import cgutils, types
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

from csrc_mpc_ros.control.kernels.linking import PIPELINE

# Without reference counting a kernel cannot allocate, and passing an array costs nothing.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_PART = {"no_cpython_wrapper": True, "pipeline_class": PIPELINE, **_OPTIONS}

_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


class _Cache(FunctionCache):
    """Numba notices a change to a kernel's own file only. This notices one to any of its parts."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return (*super()._index_key(sig, codegen), _SOURCES)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:  # a full disk costs the next start its time, and nothing else
            self.disable()


@intrinsic
def snapshot(typing: Any, record: Any) -> Any:
    """A private copy of a record. No store changes it, so what derives from it leaves loops."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        copy = cgutils.alloca_once(builder, context.get_data_type(record))
        copy.align = 8
        cgutils.raw_memcpy(
            builder, copy, values[0], context.get_constant(types.intp, record.size), 1
        )
        return copy

    return record(record), generate


def inlined(function: Callable[..., Any]) -> Any:
    """A small part of a kernel."""
    return numba.njit(forceinline=True, **_PART)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """A kernel that only other kernels call."""
    return numba.njit(**_PART)(function)


def entry(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls. It releases the GIL, and is cached if anywhere is writable."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:  # a read-only install with no home folder compiles at each start
        return compiled
    return compiled
