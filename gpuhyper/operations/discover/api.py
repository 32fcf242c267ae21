"""`discover` finds the motifs that sequences have in excess of their controls."""

from __future__ import annotations  # so that help() shows the types by name

import os
from contextlib import ExitStack
from functools import partial

from gpuhyper.core.notebook import NotebookBar, notebook_bar
from gpuhyper.enriching.comparison import Sources
from gpuhyper.execution.choice import DeviceLike, Request
from gpuhyper.io.inputs import MotifsLike, RegionsLike, as_motifs
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.io.write.files import whole_file
from gpuhyper.model.discoveries import Discoveries
from gpuhyper.operations.discover.job import DiscoveryOptions, discovery_job


def _show(bar: NotebookBar, consensus: str | None) -> None:
    bar.label = f"found {consensus}" if consensus else bar.label
    bar(1)


def discover(
    sequences: SequencesLike,
    *,
    regions: RegionsLike | None = None,
    count_from: int | None = None,
    summits: int | None = None,
    control: SequencesLike | None = None,
    control_regions: RegionsLike | None = None,
    no_match: bool = False,
    seed: int = 0,
    min_width: int = 6,
    max_width: int = 24,
    max_motifs: int | None = None,
    strand: str = "both",
    skip_masked: bool = False,
    compare: MotifsLike | None = None,
    report: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
    cross_check: bool = False,
) -> Discoveries:
    """Find new motifs that have a site in more of the sequences than of the controls.

    Each motif is found in two thirds of the sequences, and tested on the rest. Sequences that
    are mostly copies of earlier ones are left out.

    Parameters
    ----------
    seed : int, default 0
        This decides the controls and which sequences are held back. One seed gives the same motifs
        on every back end.
    min_width, max_width : int, default 6 and 24
        The fewest and the most columns of a motif, from 4 to 64.
    max_motifs : int, optional
        Stop after so many. By default the search ends when several candidates in a row fail.
    strand : {"both", "+", "region"}, default "both"
        ``"+"`` is for RNA, and ``"region"`` takes each region's own.
    compare : Motif, str, path or data frame, or a list or mapping of them, optional
        Known motifs, such as ``"jaspar:vertebrates"``, after which the new ones are named.
    report : str or path, optional
        Also write this HTML page, with each motif over its known matches.
    ...
        The other parameters are those of `enrich`.

    Returns
    -------
    Discoveries
        It has a row for each motif with an E-value below 0.05, the best first.

    References
    ----------
    Bailey (2021), STREME: accurate and versatile sequence motif discovery. Bioinformatics 37:2834.

    Examples
    --------
    >>> import numpy as np, gpuhyper as gh
    >>> flanks = np.random.default_rng(0).choice(list("ACGT"), (60, 40))
    >>> peaks = ["TGATTGGCA".join(map("".join, np.split(row, 2))) for row in flanks]
    >>> found = gh.discover(peaks, strand="+", max_motifs=1)
    >>> found.consensus.tolist(), found.with_site.tolist()
    (['TGATTGGCA'], [60])
    """
    options = DiscoveryOptions(
        min_width, max_width, max_motifs, strand, skip_masked, no_match, seed
    )
    request = Request(backend, threads, device, cross_check)
    sources = Sources.of(sequences, regions, control, control_regions, count_from, summits)
    known = None if compare is None else as_motifs(compare)
    with ExitStack() as stack:
        page = None if report is None else stack.enter_context(whole_file(report))  # to fail early
        job = stack.enter_context(discovery_job(sources, options, known, request))
        bar = stack.enter_context(notebook_bar("searching", " candidates"))
        discovery = job.run(partial(_show, bar)) if bar else job.run()
        if page:
            from gpuhyper.operations.discover.report import page_of

            page.write(page_of(job, discovery))
    return discovery.table
