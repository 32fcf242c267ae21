"""The seam through which a result reaches its writer."""

import functools
import os


@functools.singledispatch
def write_result(result: object, path: str | os.PathLike[str], form: str | None) -> None:
    """Write a result to a file. `io.write`, which lies below this layer, registers the writers."""
    raise NotImplementedError(type(result).__name__)
