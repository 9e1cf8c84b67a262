"""Compiles the plant with Numba, and keeps the machine code in the user's cache.

Numba's own cache watches only the file that defines a function, so it misses a change to one that
is inlined from another. It also fails on a damaged file.
"""

import os
import pickle
from collections.abc import Callable
from typing import Any, cast

from numba import njit
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from host_sim.files.cache import Entry


def compiled[Function: Callable[..., Any]](function: Function) -> Function:
    # A call that is not inlined copies the model, and counts references to each of its arrays.
    dispatcher: Any = njit(error_model="numpy", forceinline=True)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


class _Cache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__qualname__

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        content = self._entry(sig).load()
        if content is None:
            return None
        rtsys.initialize(target_context)  # all that loading needs of a slow `refresh`
        return CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:  # addresses that hold only in this process
            self._entry(sig).store(serialize.dumps(cres._reduce()))

    def _entry(self, signature: Any) -> Entry:
        settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
        return Entry([self._module], self._name, signature, settings)
