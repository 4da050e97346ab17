"""A disk cache for compiled functions.

numba's own cache needs a source file, misses changes to a function's callees, and trusts what it
reads. This one names each entry by a hash of all that went into it, checks a digest before
loading, and treats any failure as a miss. Entries are machine code: keep the folder private.

It relies on private names of numba's, which any release may change. Each is used only inside
`numba_internals`, so such a change costs time and never a run.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs

from protocell.errors import InputError, ProtocellWarning
from protocell.files import atomic_write

_DIGEST_BYTES = hashlib.sha256().digest_size
_unusable = threading.Event()  # set once the cache has failed with this numba


def cache_folder() -> Path:
    """Return the folder that PROTOCELL_CACHE names, or else the user's cache folder."""
    return Path(os.environ.get("PROTOCELL_CACHE") or platformdirs.user_cache_dir("protocell"))


@cache
def source_digest(folder: Path) -> str:
    """Return a hash of the Python files in a folder."""
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


@contextmanager
def numba_internals() -> Iterator[None]:
    """If the block fails, turn the cache off for this process, warn once, and go on."""
    try:
        yield
    except Exception as error:
        if not _unusable.is_set():
            _unusable.set()
            warnings.warn(
                f"The cache of compiled code does not work with numba {numba.__version__} "
                f"({type(error).__name__}: {error}). Results are the same, but each process "
                "compiles afresh, which takes some seconds. To get the cache back, update "
                "protocell or install an earlier numba.",
                ProtocellWarning,
                stacklevel=1,
            )


def cache_on_disk(compiled: Any, identity: str) -> None:
    """Attach the disk cache to a function that numba has not compiled yet.

    `identity` is a text that changes whenever the function's own source does.
    """
    with numba_internals():
        compiled._cache = _DiskCache(identity, compiled._cache)


class _DiskCache:
    """Loads and saves compiled code. Other calls go to numba's null cache, which it replaces."""

    def __init__(self, identity: str, replaced: Any) -> None:
        self._identity, self._replaced = identity, replaced

    def __getattr__(self, name: str) -> Any:
        return getattr(self._replaced, name)

    def _path(self, signature: Any, context: Any) -> Path:
        versions = (sys.version, numba.__version__, llvmlite.__version__)
        options = (numba.config.OPT, numba.config.BOUNDSCHECK, numba.config.LOOP_VECTORIZE)
        processor = context.codegen().magic_tuple()
        callees = [source_digest(Path(__file__).parents[1] / f) for f in ("compiler", "kernel")]
        # A signature gives the types in a named tuple, but not their names.
        fields = [getattr(kind, "fields", ()) for kind in getattr(signature, "args", signature)]
        arguments = (str(signature), [name for names in fields for name in names])
        key = repr((self._identity, callees, arguments, processor, versions, options))
        return cache_folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:40]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        if _unusable.is_set():
            return None
        with numba_internals():
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            if payload := _read(self._path(signature, context)):
                # numba refreshes the whole context here, in 0.4 s. Loading needs only its runtime.
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if _unusable.is_set():
            return
        with numba_internals():
            from numba.core.serialize import dumps

            # Dynamic globals are addresses that are valid only in this process.
            if not result.library.has_dynamic_globals:
                _write(self._path(signature, result.target_context), dumps(result._reduce()))


def _read(path: Path) -> bytes | None:
    """An entry's payload, or None if the entry is absent or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return payload if hashlib.sha256(payload).digest() == digest else None


def _write(path: Path, payload: bytes) -> None:
    with suppress(InputError), atomic_write(path) as to:
        to.write_bytes(hashlib.sha256(payload).digest() + payload)
