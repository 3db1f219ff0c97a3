"""Lets Numba be imported beside any package that is called `coverage`.

Numba imports `coverage` if there is one, and fails if that is as old as 7.4, or is something else,
such as a coverage planner. Numba uses it only if NUMBA_JIT_COVERAGE is set, so it is otherwise
hidden while the one module of Numba that asks for it runs.
"""

import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

_ASKS_FOR_COVERAGE = "numba.misc.coverage_support"


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        imported = sys.modules.get("coverage")
        sys.modules["coverage"] = None  # type: ignore[assignment]  # This makes an import fail.
        try:
            super().exec_module(module)
        finally:
            del sys.modules["coverage"]
            if imported is not None:
                sys.modules["coverage"] = imported


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == _ASKS_FOR_COVERAGE else None
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


def hide_coverage_from_numba() -> None:
    """This takes effect when Numba is imported, which a launch file or `inspect` may never do."""
    if "numba" not in sys.modules and os.environ.get("NUMBA_JIT_COVERAGE", "0") == "0":
        sys.meta_path.insert(0, _Finder())
