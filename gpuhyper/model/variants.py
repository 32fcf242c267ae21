"""A variant is one ALT allele of a line of a VCF."""

from typing import NamedTuple


class Variant(NamedTuple):
    """Its texts are as they were written, so the alleles need not be DNA."""

    id: str
    sequence: str
    position: int  # 0-based, so -1 for VCF's mark of a telomere
    ref: str
    alt: str
