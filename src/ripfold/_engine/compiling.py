"""How kernels are compiled, and where they are cached."""

import hashlib
import logging
import os
import platform
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Typed values: Numba compiles a routine again for each literal that it is passed.
YES: Any = np.bool_(True)
NO: Any = np.bool_(False)
ZERO: Any = np.int64(0)

_IMPORT = re.compile(
    r"(?m)^from (ripfold\._(?:engine|ensemble|input\.structure)[\w.]*) import (\w*)"
)


@cache
def cpu_features() -> str:
    """The instruction sets that Numba compiles for, in LLVM's notation."""
    if numba.config.CPU_FEATURES is not None:
        return str(numba.config.CPU_FEATURES)
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


@cache
def tile_rows() -> int:
    """How many 8-lane accumulators fit in half of this CPU's vector registers."""
    if os.environ.get("RIPFOLD_TILE_ROWS") in ("2", "4", "8"):
        return int(os.environ["RIPFOLD_TILE_ROWS"])
    features = cpu_features().split(",")
    if "+avx512f" in features:
        return 8
    if "+avx" in features or platform.machine().lower() in ("arm64", "aarch64"):
        return 4
    return 2


def _cache_roots() -> Iterator[Path]:
    for variable in ("RIPFOLD_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "ripfold"
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises where there is none)
    if home.is_absolute():
        yield home / ".cache" / "ripfold"
    yield Path(tempfile.gettempdir()) / f"ripfold-{getattr(os, 'getuid', str)()}"


@cache
def _sources(module: str) -> frozenset[bytes]:
    """The text of a module, and of the modules that it takes compiled code or constants from."""
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():
        return frozenset()
    text = path.read_bytes()
    imports = _IMPORT.findall(text.decode())
    names = [name for home, first in imports for name in (home, f"{home}.{first}")]
    return frozenset([text]).union(*map(_sources, names))


@cache
def _cache_directory(module: str) -> Path | None:
    """A writable directory for this CPU and this source, outside the installation.

    Numba's own key misses a change in a function that a kernel calls, and its index file is not
    safe when two kinds of CPU write it at once, so both go into the directory's name.
    """
    key = hashlib.sha256(b"".join(sorted(_sources(module))))
    name = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    key.update(f"{numba.__version__} {name} {cpu_features()} {tile_rows()}".encode())
    for root in _cache_roots():
        directory = root / key.hexdigest()[:16]
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached kernels are code: never load them from a directory that someone else owns.
            if hasattr(os, "getuid") and root.stat().st_uid not in (0, os.getuid()):
                continue
            directory.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
        except OSError:
            continue
        return directory
    return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached, frees the GIL and cannot allocate."""
    directory = _cache_directory(function.__module__)
    compile_ = numba.njit(
        cache=directory is not None,
        nogil=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        _nrt=False,
    )
    # Numba reads the setting when it decorates, so other users of Numba never see the change.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(directory or "")
    try:
        return compile_(function)
    finally:
        numba.config.CACHE_DIR = previous


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    compile_ = numba.njit(
        error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
    )
    return compile_(function)


def inlined(function: Function) -> Function:
    """A routine whose callers' loops need it in line."""
    compile_ = numba.njit(
        error_model="numpy",
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        _nrt=False,
        forceinline=True,
    )
    return compile_(function)


class _Announcer(event.Listener):
    """Says once why the first run is slow."""

    announced = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("ripfold."):
            self.announced = True
            logging.getLogger("ripfold").info(
                "compiling kernels for this processor: up to a minute, on first use only"
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
