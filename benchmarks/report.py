"""What the benchmarks share: tables, the machine's name, measured child runs and kept results."""

from __future__ import annotations

import hashlib
import multiprocessing
import platform
import re
import resource
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import ripfold

Result = TypeVar("Result")


def table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"{caption}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor()


def peak_bytes() -> int:
    """The most memory that this process has had."""
    status = Path("/proc/self/status")
    if status.exists():  # unlike ru_maxrss, this does not start from the parent's peak
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def in_new_process(function: Callable[..., Result], *arguments: Any) -> Result:
    """So that the peak memory is that of this call."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def kept(store: Path, key: object, compute: Callable[[], ripfold.Prediction]) -> ripfold.Prediction:
    """The prediction that is filed under ``key``, which is computed only if it is missing."""
    path = store / f"{hashlib.sha256(repr(key).encode()).hexdigest()}.json"
    if not path.exists():
        store.mkdir(parents=True, exist_ok=True)
        compute().save(path)
    return ripfold.load(path)
