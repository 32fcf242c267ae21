"""This package holds vector types, instruction sets and the compile cache, for cpu and for io."""

import functools
import importlib
import time

IMPORTED_AT = time.time()  # a source file that has changed since may not be the code that runs


@functools.cache
def why_no_compiler() -> str | None:
    try:
        if getattr(importlib.import_module("numba").config, "DISABLE_JIT", False):
            return "NUMBA_DISABLE_JIT has turned Numba's compiler off"
    except Exception as error:
        return f"Numba cannot be imported: {error}"
    try:
        is_right = importlib.import_module("gpuhyper.jit.trial").computes_rightly()
    except Exception as error:
        cause = " ".join(str(error).split())[:200]
        return f"this Numba cannot compile the kernels ({type(error).__name__}: {cause})"
    return None if is_right else "this Numba compiles the kernels wrongly"
