"""This package holds vector types, instruction sets and the compile cache, for cpu and for io."""

import functools
import importlib


@functools.cache
def why_no_compiler() -> str | None:
    try:
        importlib.import_module("gpuhyper.jit.simd")
    except (ImportError, OSError) as error:
        return f"Numba cannot be imported: {error}"
    return None
