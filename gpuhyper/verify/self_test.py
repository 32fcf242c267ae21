"""A GPU must pass this quick test, once, before `auto` trusts it with an operation."""

import contextlib
import hashlib
from itertools import islice

import numpy as np
import platformdirs

from gpuhyper.backends.cuda import sources
from gpuhyper.backends.cuda.runtime import Device
from gpuhyper.core.errors import BackendError, silence
from gpuhyper.core.version import __version__
from gpuhyper.verify.cases import CASES
from gpuhyper.verify.compare import difference

_CASES = 4

_outcomes: dict[str, str | None] = {}


def require_self_test(device: Device, operation: str) -> None:
    """Raise `BackendError` unless the GPU passes the self-test of this operation.

    A pass is kept on disk for this GPU, driver, CuPy and these kernels; a failure is not.
    """
    facts = device, operation, __version__, list(map(sources.source, sources.files()))
    key = hashlib.sha256(repr(facts).encode()).hexdigest()
    passed = platformdirs.user_cache_path("gpuhyper") / "self-tests" / key
    if key not in _outcomes:
        _outcomes[key] = None if passed.exists() else _fault(device, operation)
        if _outcomes[key] is None:
            with contextlib.suppress(OSError):
                passed.parent.mkdir(parents=True, exist_ok=True)
                passed.touch()
    if fault := _outcomes[key]:
        raise BackendError(
            f"GPU {device.number} failed its self-test ({fault}); see 'gpuhyper verify'"
        )


def _fault(device: Device, operation: str) -> str | None:
    edges, _ = CASES[operation]
    with silence():
        cases = islice(edges(np.random.default_rng(0)), _CASES)
        faults = (difference(case, backend="cuda", device=device.number) for case in cases)
        return next(filter(None, faults), None)
