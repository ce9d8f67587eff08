"""Parameter sweeps: from a sweep file, over Dask workers, into Zarr and figures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._compare import compare
    from ._export import export
    from ._plotting._figure import plot
    from ._refine import refine
    from ._run import run
    from ._store import StoreError, open_results
    from ._sweep import Sweep
    from ._sweep_file import load_sweep

__all__ = [
    "StoreError",
    "Sweep",
    "compare",
    "export",
    "load_sweep",
    "open_results",
    "plot",
    "refine",
    "run",
]

# Each name is imported when it is first used: workers and the command line must start quickly.
_HOMES = {
    "StoreError": "._store",
    "Sweep": "._sweep",
    "compare": "._compare",
    "export": "._export",
    "load_sweep": "._sweep_file",
    "open_results": "._store",
    "plot": "._plotting._figure",
    "refine": "._refine",
    "run": "._run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
