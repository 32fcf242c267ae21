"""Each function here draws on Matplotlib axes, new ones unless given, and returns them."""

from gpuhyper.core.docstrings import describe_shared_parameters
from gpuhyper.operations.locate.api import locate as _locate
from gpuhyper.operations.pcr.api import pcr as _pcr
from gpuhyper.operations.scan.api import scan as _scan
from gpuhyper.operations.variants.api import variant_effects as _variant_effects
from gpuhyper.plot.assays import assay
from gpuhyper.plot.curves import correlation, partial_sums, trajectory
from gpuhyper.plot.leading import enrichment
from gpuhyper.plot.logos import logo
from gpuhyper.plot.maps import match_map, mismatch_map
from gpuhyper.plot.matrices import alignment, dot_matrix
from gpuhyper.plot.scan import scores
from gpuhyper.plot.stacks import group, matches
from gpuhyper.plot.variants import variant_effect

__all__ = [
    "alignment",
    "assay",
    "correlation",
    "dot_matrix",
    "enrichment",
    "group",
    "logo",
    "match_map",
    "matches",
    "mismatch_map",
    "partial_sums",
    "scores",
    "trajectory",
    "variant_effect",
]

_LENDERS = {each.__name__: each for each in (_scan, _locate, _pcr, _variant_effects, match_map)}
for _function in (_locate, _pcr, _variant_effects, assay, mismatch_map, scores, variant_effect):
    describe_shared_parameters(_function, _LENDERS)
