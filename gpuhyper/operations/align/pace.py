"""How long cells take: on the fastest cpu measured, and as a GPU's waves of tiles."""

from gpuhyper.execution.backend import Backend

# Seconds for a cell on one thread: of scores in lanes, of short pairs with CIGARs, and of one pair.
LANE_CELL_SECONDS, TRACED_CELL_SECONDS, LONG_CELL_SECONDS = 2e-11, 9e-11, 3.5e-11

_CALL_SECONDS = 3e-4
_WAVE_SECONDS = 3e-7  # for each letter, by calculation
_TRACED_WAVES = 5  # with the blocks and leaves that a traceback fills again


def chain_seconds(n: float, m: float, is_traced: bool = False) -> float:
    """Return the least time that a GPU of any size takes, since each wave waits for the last."""
    return (_CALL_SECONDS + (n + m) * _WAVE_SECONDS) * (_TRACED_WAVES if is_traced else 1)


def for_one_pair(backend: Backend, n: int, m: int, is_traced: bool = False) -> Backend:
    """Return the back end that should fill one matrix by itself."""
    on_cpu = n * m * LONG_CELL_SECONDS * (2 if is_traced else 1)
    return backend.unless_slower(chain_seconds(n, m, is_traced), on_cpu)
