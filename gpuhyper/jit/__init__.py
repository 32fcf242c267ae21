"""This package holds vector types, instruction sets and the compile cache, for cpu and for io."""

import functools
import importlib
import time

IMPORTED_AT = time.time()  # a source file that has changed since may not be the code that runs


@functools.cache
def why_no_compiler() -> str | None:
    try:
        importlib.import_module("gpuhyper.jit.compiler")
        importlib.import_module("gpuhyper.jit.simd")
    except (ImportError, OSError, AttributeError) as error:
        return f"Numba cannot be imported: {error}"
    return None
