"""How every numba kernel is compiled.

numba's disk cache watches only a kernel's own file. So a kernel calls compiled functions only of that file and of
SHARED_FILES, and its name in the cache holds a checksum of those and of sarmill's version. The cache is in
`__pycache__`, as `*.nbi` and `*.nbc`, unless NUMBA_CACHE_DIR names a folder.
"""

import logging
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from sarmill.core.version import __version__

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# All of fast-math but the two flags that would let the compiler assume away NaN and infinity.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}

#: The files in this folder whose compiled functions, or options, go into the kernels of other files.
SHARED_FILES = ("kernel.py", "lanes.py", "lattice.py", "spline.py", "terrain.py")
_SHARED_CODE = b"".join(Path(__file__).with_name(name).read_bytes() for name in SHARED_FILES)
_CHECKSUM = zlib.crc32(_SHARED_CODE + __version__.encode())


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the GIL or bounds checks."""
    return _compiled(function, _OPTIONS)


def embedded(function: Function) -> Function:
    """Compile as `kernel` does, but make the code a part of each kernel that calls it.

    Else a caller runs one of several copies, which round differently: another after compiling than after loading.
    That shows in results that are kept as float64.
    """
    return _compiled(function, _OPTIONS | {"forceinline": True})


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    function.__qualname__ += f"_{_CHECKSUM:08x}"
    compiled = numba.njit(cache=True, **options)(function)
    with suppress(AttributeError):
        _load_without_compiler(compiled._cache)
    return cast(Function, compiled)


def _load_without_compiler(cache: Any) -> None:
    """Spare a kept kernel half a second of imports, which numba makes before loading it but needs only to compile.

    This shortcut is the one use of numba's private parts. Where they have changed, numba loads the kernel itself.
    """
    load = cache.load_overload

    def load_quickly(signature: Any, target: Any, *others: Any) -> Any:
        try:
            return load(signature, _RuntimeOnly(target), *others)
        except Exception:
            log.debug("numba %s loads its kernels the slow way", numba.__version__, exc_info=True)
            return load(signature, target, *others)

    cache.load_overload = load_quickly


class _RuntimeOnly:
    """numba's target, as a compiled kernel needs it."""

    def __init__(self, target: Any) -> None:
        self._target = target

    def __getattr__(self, name: str) -> Any:
        return getattr(self._target, name)

    def refresh(self) -> None:
        from numba.core.runtime import rtsys

        rtsys.initialize(self._target)


def inlined(function: Function) -> Function:
    """Compile into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, happening: Any) -> None:
        if not self.said:
            self.said = True
            log.info("Compiling kernels for this machine. They are kept, so only this run is slower.")

    def on_end(self, happening: Any) -> None:
        """Nothing to say."""


event.register("numba:compile", _CompileNotice())
