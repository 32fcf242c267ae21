"""The headings and conventions of the tables that the field's tools write. This file is all data.

A column's *role* is what it holds, such as `start`. Its synonyms are listed best first, in lower
case and without punctuation, so `#CHROM`, `Start_Position` and `Gene start (bp)` are all here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple


class Layout(NamedTuple):
    """The table of one tool or format."""

    name: str
    first: int | None  # what its positions count from, if that is known
    marks: tuple[str, ...] = ()  # patterns that show it, if each is some heading in lower case
    bare: str = ""  # its columns when it has no header; those after a | may be anything, or absent
    is_standard: bool = False  # so that its convention needs no note
    strands: Mapping[str, str] = {}  # its own spellings of + and -
    usual_ref: str = ""  # the allele that is REF more often than not


@dataclass(frozen=True, eq=False)
class Schema:
    """What a table of regions, or one of variants, may look like."""

    noun: str
    synonyms: Mapping[str, str]  # by role
    needs: tuple[str, ...]  # the roles that will do, best first
    extras: str  # the roles that are read too, if they are there
    needed: str  # in words
    contents: Mapping[str, str]  # the pattern of a cell, for the roles that have one
    layouts: tuple[Layout, ...]  # of those with no header, the first that fits best is taken
    goes_by_order: bool = False  # a start and an end in BED's places beat any others


# These roles are told by their cells, under any heading.
BY_CONTENT = ("place", "locus")
# A heading such as `peak_start` has a role by one of its words. Of several such, the first counts,
# since tools add their annotations on the right.
ROLE_OF_WORD = {
    **dict.fromkeys(("chr", "chrom", "chromosome", "contig", "scaffold"), "sequence"),
    **dict.fromkeys(("start", "begin"), "start"),
    **dict.fromkeys(("end", "stop"), "end"),
    **dict.fromkeys(("pos", "position", "bp"), "position"),
}
MISSING = frozenset(("", ".", "NA", "NaN", "nan", "N/A", "#N/A", "<NA>", "NULL", "None"))
TOTALS = ("total", "totals", "grand total", "sum")

_SEQUENCE = (
    "hmchrom hmchr chrom chr chromosome seqnames seqname seqid contig chrid chrname chromosomename "
    "chromosomescaffoldname sequencename genoname scaffold sequence"
)
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_CONTENTS = {"sequence": r"(?!rs\d+$)\S+", "start": r"-?\d.*", "end": r"-?\d.*", "number": _NUMBER}

_DIGITS = r"(\d{1,3}(?:,\d{3})+|\d+|\d(?:\.\d+)?e\+\d+)"
_NO_DATE = r"(?!\d{4}-\d\d-\d\d$|\d\d:\d\d:\d\d$)"
PLACE = rf"{_NO_DATE}([^\s,]+?)[-:_]{_DIGITS}(?:[-:_\u2013]|\.\.){_DIGITS}(?:[:(]([-+*.])\)?)?"

BED = Layout("BED", 0, ("#?chromstart",), "chrom start end | name score strand", True)
GFF = Layout("GFF", 1, (), "chrom - type start end - sign - | attributes", True)
INTERVAL_LIST = Layout("Picard", 1, (), "chrom start end | strand name", True)
ROW_NAMES_FIRST = Layout("a name and then BED", None, (), "name chrom start end")
FEATURE_COUNTS = Layout("featureCounts", 1, ("geneid", "chr", "strand"))
_HOMER_STRANDS = {"0": "+", "1": "-"}

REGIONS = Schema(
    noun="regions",
    synonyms={
        "sequence": _SEQUENCE,
        "start": "start chromstart startposition begin from",
        "end": "end stop chromend endposition to",
        "name": "name region id peak peakid peakname regionid regionname intervalid geneid "
        "genestableid ensemblgeneid",
        "strand": "strand sign plusminus anystrand",
        "length": "width length",
        "letters": "site matchedsequence",
        "summit": "abssummit summit peak",
        "place": "index queryregion peak region interval locus location coordinates name id",
        "attributes": "attributes",
        "type": "type",
        "assay": "assay",
        "position": "pos position bp",
        "number": "score signal signalvalue count counts value pvalue qvalue fdr",
        "nothing": "nothing level",
    },
    needs=("sequence start end", "place"),
    extras="name strand length letters summit",
    needed="a chromosome, a start and an end (chrom, start, end), or places such as chr1:100-200",
    contents={
        **_CONTENTS,
        "place": PLACE,
        "type": r"\D.*",
        "sign": "[-+.?]",
        "plusminus": "[-+]",
        "assay": "Peaks|Gene Expression",
        "summit": r"-1|\d+",
        "nothing": "",
        "level": r"-1(\.0+)?|\d+\.\d+([eE][-+]?\d+)?",
        "anystrand": "[-+.01]",
    },
    layouts=(
        GFF,
        Layout("10x's features", 0, (), "name - assay chrom start end"),
        Layout(
            "HOMER",
            1,
            (r"(#?peakid|#peak.id)( \(.*)?|.*\(cmd ?=.*", "strand"),
            "name chrom start end plusminus",
            strands=_HOMER_STRANDS,
        ),
        FEATURE_COUNTS,
        Layout("SEACR", 0, (), "chrom start end signal signal locus", True),
        Layout(
            "narrowPeak",
            0,
            (),
            "chrom start end name - strand signal pvalue qvalue summit nothing",
            True,
        ),
        Layout("IDR", 0, (), "chrom start end name - strand signal level qvalue summit", True),
        BED,
        Layout("SAF", 1, (), "name chrom start end anystrand", strands=_HOMER_STRANDS),
        ROW_NAMES_FIRST,
        Layout("GFF", 1, ("seqid|seqname", "source", "type|feature")),
        Layout("UCSC", 0, ("txstart|genostart",)),
        Layout("MACS", 1, ("abs_summit",)),
        Layout("Bioconductor", 1, ("seqnames",)),
        Layout("DiffBind", 1, ("conc", "fold")),
        Layout("FIMO", 1, ("sequence_name", "stop", "matched_sequence")),
        Layout(
            "BioMart",
            1,
            ("chromosome_name|chromosome/scaffold name",),
            strands={"1": "+", "-1": "-"},
        ),
    ),
    goes_by_order=True,
)

REGIONS_IN_PYTHON = replace(REGIONS, goes_by_order=False)

_REF = "referenceallelevcf ref refallele reference referenceallele genomicwtallele"
_ALT = (
    "alternateallelevcf alt altallele alternate alternateallele alternative alternativeallele alt1 "
    "tumorseqallele2 variantallele mutantallele genomicmutallele mutatedtoallele obs alts var"
)
_LETTERS = "[A-Za-z]+|-"
_ALLELE = "(?:[ACGTNacgtn]+|-)"
_LOCUS = r"(?!rs\d)([^\s,]+?)[-:_ ](?:g\.)?(\d+)"
VARIANT = rf"{_LOCUS}[-:_ ]?({_ALLELE})[-:_/> ]({_ALLELE}(?:,{_ALLELE})*)(?:_b\d\d)?"
LOCUS = r"(?!rs_?\d)([^\s,:]+(?=:)|[^\s,:_]+)[:_](\d+)(?:[-:_].*)?"

VCF = Layout(
    "VCF",
    1,
    ("#?chrom", "pos", "id", "ref", "alt"),
    "chrom pos id ref alt | qual filter info",
    True,
)

VEP = Layout("VEP", 1, (), "chr start end ref/alt | strand id")

VARIANTS = Schema(
    noun="variants",
    synonyms={
        "sequence": _SEQUENCE,
        "start": "hmpos pos bp basepairlocation positionvcf position chrpos chrposition bpos ps "
        "startposition start chromstart chromosomestart begin beg genpos",
        "end": "end endposition stop chromend chromosomeend",
        "name": "id variant rsid hmrsid snp rs rsids rsnumber snpid markerid markername marker "
        "variantid hmvariantid dbsnprs",
        "ref": _REF,
        "alt": f"{_ALT} allele",
        "strand": "strand",
        "second_alt": "tumorseqallele1",
        # Of these two, either may be REF.
        "allele1": "hmeffectallele effectallele ea a1 allele1 allelea testedallele codedallele "
        f"assessedallele riskallele minorallele {_ALT} {_REF}",
        "allele2": "hmotherallele otherallele noneffectallele nea oa a2 allele2 allele0 a0 alleleb "
        f"noncodedallele majorallele omitted ax hminferotherallele {_REF} {_ALT}",
        "effect": "effectallele ea a1 testedallele",
        "alleles": "alleles refalt",
        "place": "variant variantid id snp snpid markername",
        "locus": "markername snpid snp locus location chrpos id variant",
        "number": "cm beta se p pval pvalue",
    },
    needs=(
        "sequence start ref alt",
        "sequence start ref allele1 allele2",
        "sequence start ref effect",
        "sequence start allele1 allele2",
        "sequence start alleles",
        "locus ref alt",
        "locus allele1 allele2",
        "locus alleles",
        "place",
    ),
    extras="name end second_alt strand",
    needed="CHROM, POS, REF and ALT, their like (CHR, BP, A1, A2), or names such as chr1:205:C:T",
    contents={
        **_CONTENTS,
        "ref": f"{_LETTERS}|0",
        "alt": r"[A-Za-z.*,]*|[-0]|.*[][<].*",
        **dict.fromkeys(("allele1", "allele2"), f"{_LETTERS}|0"),
        "alleles": rf"\W*({_LETTERS})(\W*[/>,]\W*({_LETTERS}))+\W*",
        "place": VARIANT,
        "locus": LOCUS,
    },
    layouts=(
        Layout("ANNOVAR", 1, (), "chr start end ref alt"),
        VEP,
        Layout("PLINK", 1, (), "CHR SNP CM BP A1 A2"),
        Layout("REGENIE", 1, ("genpos", "allele0", "log10p"), usual_ref="allele2"),
        Layout("SAIGE", 1, ("markerid|ac_allele2|af_allele2", "allele1"), usual_ref="allele1"),
        Layout("MAF", 1, ("tumor_seq_allele2",)),
        VCF,
        Layout("VCF without its ID", 1, (), "chrom pos ref alt", True),
        Layout("PLINK", 1, (), "CHR SNP BP A1 A2"),
        Layout("an ID and then VCF's columns", 1, (), "id chrom pos ref alt"),
        Layout("ANNOVAR", 1, (), "- - chr start end ref alt"),
        Layout("BED", 0, ("#?chromstart",), "chr start end id ref alt"),
    ),
)
