"""``gpuhyper info`` lists the back ends and says whether each works here."""

import platform

import click

from gpuhyper.cli import common
from gpuhyper.core.version import __version__
from gpuhyper.execution.status import statuses


@click.command("info")
@common.debug_option
def command() -> None:
    """Say which back ends work here, and why the others do not."""
    click.echo(f"gpuhyper {__version__}, Python {platform.python_version()}")
    for status in statuses():
        state = "available" if status.works else "unavailable"
        click.echo(f"{status.label:<11}{state:<13}{status.detail}")
