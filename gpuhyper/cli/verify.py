"""``gpuhyper verify`` checks the fast back ends against the reference."""

from collections.abc import Collection

import click
import numpy as np

from gpuhyper.cli import common
from gpuhyper.core.errors import BackendError, GpuhyperError, counted, silence
from gpuhyper.execution.choice import NAMES
from gpuhyper.execution.status import Status, statuses
from gpuhyper.verify.cases import CASES, cases_of
from gpuhyper.verify.compare import difference, shrunk


def _agrees(operation: str, status: Status, count: int, seed: int) -> bool:
    cases = cases_of(operation, count, np.random.default_rng(seed))
    lead = f"{status.label:<11}{operation:<13}"
    for case in cases:
        if fault := difference(case, **status.options):
            case = shrunk(case, **status.options)
            click.echo(f"{lead}DIFFERS: {fault}. To see it:\n    import numpy, gpuhyper as gh")
            click.echo(f"    print({case.code(**status.options)})")
            click.echo(f"    print({case.code(backend='reference')})")
            return False
    click.echo(f"{lead}agrees with the reference on {counted(len(cases), 'case')}")
    return True


@click.command("verify")
@common.choice("--backend", NAMES[:-1], "Check only this back end, which must be available.")
@click.option("--device", metavar="N", default="all", help="Only these GPUs, as 1 or 0,1.")
@common.choice("--operation", CASES, "Check only this operation.")
@common.option("--cases", click.IntRange(0), "Random cases of each.", default=40)
@common.option("--seed", click.IntRange(0), default=0)
@common.flag("--report", "Time each operation too, and print a page to paste into a bug report.")
@common.debug_option
def command(
    backend: str | None, device: str, operation: str | None, cases: int, seed: int, report: bool
) -> None:
    """Check every operation on every back end against the reference."""
    everything, names = statuses(device), [operation] if operation else list(CASES)
    passed: dict[Status, Collection[str]] = {}
    if report:
        from gpuhyper.verify import report as page

        click.echo("\n".join(page.heading(everything)))
    for status in everything[:-1]:
        if backend not in (None, status.backend):
            continue
        if not status.works:
            if backend:
                raise BackendError(f"the {backend} back end is unavailable: {status.detail}")
            click.echo(f"{status.label:<11}not checked: {status.detail}")
            continue
        with silence():
            passed[status] = [name for name in names if _agrees(name, status, cases, seed)]
        if status.device is not None:
            from gpuhyper.verify.self_test import distrust

            distrust(status.device, set(names) - set(passed[status]))
        if report and status.device is not None:
            click.echo(page.coverage(status, status.device, is_whole=operation is None))
    if report and passed:
        with silence():
            click.echo("\n".join(page.timings(names, passed)))
    if failures := sum(len(names) - len(checks) for checks in passed.values()):
        raise GpuhyperError(f"{counted(failures, 'check')} found a difference; please report it")
