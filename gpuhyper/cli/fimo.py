"""``gpuhyper fimo`` runs the scan under FIMO's flags, defaults and output."""

import contextlib
import logging
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.outputs import check_files
from gpuhyper.cli.scoring import motif_format_option
from gpuhyper.core.errors import LOGGER, GpuhyperError, UsageError
from gpuhyper.execution.choice import Request
from gpuhyper.execution.pipeline import Pipeline
from gpuhyper.io.inputs import motifs_from_argument, sequences_from_arguments
from gpuhyper.io.write.files import whole_file, write_errors
from gpuhyper.io.write.fimo import FIMO_VERSION, HEADER, FimoFormats, closing_comments
from gpuhyper.io.write.formats import Format, Rendered, write_output
from gpuhyper.io.write.gff3 import GFF3_HEADER
from gpuhyper.model.hits import Hits
from gpuhyper.operations.fimo.job import FimoJob
from gpuhyper.operations.fimo.model import FimoModel, chosen_motifs
from gpuhyper.operations.fimo.results import SortedSites, all_sites
from gpuhyper.scanning.options import DEFAULT_PVALUE, ScanOptions
from gpuhyper.scanning.pvalues import tail_method_for

_ARGUMENTS, _FOLDER = "gpuhyper.fimo.arguments", "gpuhyper.fimo.folder"  # in the context's meta


class _Command(click.Command):
    """A command that keeps its arguments as they were given, for the last line of the table."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_ARGUMENTS] = list(args)
        return super().parse_args(ctx, args)


def _option(name: str, *aliases: str, **settings: Any) -> common.Decorator:
    """Declare one of FIMO's flags, which it takes with one dash too."""
    spellings = [dashes + word for word in (name, *aliases) for dashes in ("--", "-")]
    return click.option(*spellings, name.replace("-", "_"), **settings)


def _refuse(_context: click.Context, option: click.Parameter, value: Any) -> None:
    if value:
        raise UsageError(f"FIMO's {option.opts[0]} is not supported")


def _choose_folder(context: click.Context, option: click.Parameter, value: str | None) -> None:
    """Keep the later of --o and --oc, with whether it may exist. Click calls in their order."""
    if value:
        context.meta[_FOLDER] = Path(value), option.name == "oc"


_folder_option = partial(_option, metavar="DIR", expose_value=False, callback=_choose_folder)
_ignored_option = partial(_option, expose_value=False)
_refused_option = partial(
    _ignored_option, is_flag=True, hidden=True, is_eager=True, callback=_refuse
)


@contextlib.contextmanager
def _folder(path: Path, may_exist: bool) -> Iterator[None]:
    """Make the output folder, and remove a new one again if the run fails."""
    if path.exists() and not may_exist:
        raise GpuhyperError(f"{path}: exists already; --oc writes into it all the same")
    is_new = not path.exists()
    with write_errors(path):
        path.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        if is_new:
            with contextlib.suppress(OSError):
                path.rmdir()
        raise


def _formatted(job: FimoJob, tables: Iterable[Hits], formatter: Format[Hits]) -> Pipeline[Rendered]:
    return Pipeline(tables, lambda _, hits: formatter(hits), job.backend.workers())


def _write_folder(
    job: FimoJob, sites: SortedSites, folder: Path, formats: FimoFormats, arguments: Sequence[str]
) -> int:
    """Write the three files, which take their names only when all are complete."""
    files = (
        ("fimo.tsv", HEADER, sites.by_pvalue, formats.tsv, closing_comments(arguments)),
        ("fimo.gff", GFF3_HEADER, sites.by_motif_and_record, formats.gff, b""),
        ("best_site.narrowPeak", b"", sites.best, formats.narrow_peak, b""),
    )
    rows = Counter[str]()
    with contextlib.ExitStack() as stack:
        for name, header, tables, formatter, footer in files:
            file = stack.enter_context(whole_file(folder / name))
            file.write(header)
            for batch in _formatted(job, tables(), formatter):
                file.write(batch.body)
                rows[name] += batch.rows
            file.write(footer)
            file.flush()  # so that a full disk shows before any file takes its name
    return rows["fimo.tsv"]


def _write(job: FimoJob, flags: dict[str, Any], meta: dict[str, Any]) -> int:
    """Write what the flags ask for, and return the number of sites."""
    formats = FimoFormats(job.model.motifs, with_sites=not flags["skip_matched_sequence"])
    qvalues = not flags["no_qvalue"], job.model.options.pvalue if flags["qv_thresh"] else None
    if flags["best_site"]:
        with write_errors(tempfile.gettempdir()), all_sites(job, None, *qvalues) as sites:
            return _formatted(job, sites.best(), formats.narrow_peak).write(None)
    if flags["text"] or flags["skip_matched_sequence"]:
        return write_output(None, job.results(lambda hits, _: formats.tsv(hits)))
    folder, may_exist = meta.get(_FOLDER, (Path("fimo_out"), True))
    with (
        _folder(folder, may_exist),
        write_errors(folder),
        all_sites(job, folder, *qvalues) as sites,
    ):
        return _write_folder(job, sites, folder, formats, meta[_ARGUMENTS])


@click.command("fimo", cls=_Command)
@click.argument("motifs")
@click.argument("sequences")
@_option("thresh", type=float, default=DEFAULT_PVALUE, help="The highest p-value (1e-4).")
@_option("qv-thresh", is_flag=True, help="Apply --thresh to q-values.")
@_option("no-qvalue", is_flag=True, help="Leave the q-values out.")
@_option(
    "bfile",
    "bgfile",
    default="--nrdb--",
    metavar="FILE",
    help="A Markov background file, --uniform--, --motif-- or --nrdb-- (default).",
)
@_option("motif", multiple=True, metavar="ID", help="Use only this motif; repeatable.")
@_option("motif-pseudo", type=float, default=0.1, help="The pseudocount (0.1).")
@_option("norc", is_flag=True, help="Scan the given strand only.")
@_option("max-strand", is_flag=True, help="Where both strands match, keep the better.")
@_option("text", is_flag=True, help="Stream the table to standard output, unsorted, with no q.")
@_option("skip-matched-sequence", is_flag=True, help="Like --text, and leave the sites out.")
@_option("best-site", is_flag=True, help="Print each motif's best site in each sequence.")
@_folder_option("o", help="Write into this new folder.")
@_folder_option("oc", help="Write into this folder, new or not (fimo_out).")
@_ignored_option("parse-genomic-coord", is_flag=True, help="The default.")
@_option("no-pgc", is_flag=True, help="Do not read chr:start-end in headers as coordinates.")
@_option("verbosity", type=click.IntRange(0, 5), default=2, help="0 and 1 print only errors.")
@_ignored_option("alpha", type=float, help="Ignored: it scales only the priors of --psp.")
@_ignored_option("max-stored-scores", type=float, help="Ignored: no hit is dropped.")
@_refused_option("psp")
@_refused_option("prior-dist")
@click.version_option(
    FIMO_VERSION,
    "--version",
    "-version",
    message="%(version)s",
    help="Print the version of FIMO that this stands in for.",
)
@motif_format_option
@common.backend_options
def command(motifs: str, sequences: str, **flags: Any) -> None:
    """Scan as FIMO does, with its flags, its defaults and its files."""
    is_text = (flags["text"] or flags["skip_matched_sequence"]) and not flags["best_site"]
    if flags["qv_thresh"] and (is_text or flags["no_qvalue"]):
        raise UsageError("--qv-thresh needs q-values, which --text and --no-qvalue leave out")
    if flags["verbosity"] <= 1:
        LOGGER.setLevel(logging.ERROR)
    check_files([motifs, sequences, flags["bfile"]])
    options = ScanOptions(
        pvalue=min(flags["thresh"], 1),
        kind="log-odds",
        strand="+" if flags["norc"] else "both",
        ambiguous="skip",
        pseudocount=flags["motif_pseudo"],
        max_strand=flags["max_strand"],
    )
    request = common.taken(Request, flags)
    found = motifs_from_argument(motifs, flags["motif_format"])
    chosen = chosen_motifs(found, flags["motif"])
    passes = 3 if flags["qv_thresh"] else 1
    with common.watched(sequences_from_arguments([sequences]), passes) as watched:
        model = FimoModel.of(chosen, options, flags["bfile"], tail_method_for(request, chosen))
        job = FimoJob.of(model, watched, request, reads_coordinates=not flags["no_pgc"])
        rows = _write(job, flags, click.get_current_context().meta)
    common.summarise(rows, "site", job.backend)
