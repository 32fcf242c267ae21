"""MEME's XML, as its versions write it."""

import pytest

import gpuhyper as gh
from tests.io.read.motifs.helpers import (
    BACKGROUND,
    SHARES,
    SITES,
    assert_biopython_finds_the_counts,
    assert_has,
    log_odds,
)


def meme_xml(prefix="", letters="ACGT"):
    """Before version 4.11, a letter's ID was its symbol after ``letter_``."""

    def array(values):
        pairs = zip(letters, values, strict=True)
        cells = "".join(f'<value letter_id="{prefix}{base}">{n}</value>\n' for base, n in pairs)
        return f"<alphabet_array>\n{cells}</alphabet_array>\n"

    def matrix(rows):
        return f"<alphabet_matrix>\n{''.join(map(array, rows))}</alphabet_matrix>"

    def site(number, text):
        references = "".join(f'<letter_ref letter_id="{prefix}{base}"/>\n' for base in text)
        return (
            f'<contributing_site sequence_id="sequence_{number}" position="3" strand="plus" '
            f'pvalue="1.2e-04">\n<left_flank>GAT</left_flank>\n<site>\n{references}</site>\n'
            "<right_flank>TAC</right_flank>\n</contributing_site>\n"
        )

    motifs = "".join(
        f'<motif id="motif_{number}" name="{name}" alt="MEME-{number}" width="{len(name)}" '
        f'sites="{len(sites)}" e_value="2.5e-003">\n<scores>\n{matrix(log_odds(name))}\n</scores>\n'
        f"<probabilities>\n{matrix(SHARES[name])}\n</probabilities>\n"
        f"<regular_expression>\n{name}\n</regular_expression>\n<contributing_sites>\n"
        f"{''.join(map(site, range(5), sites))}</contributing_sites>\n</motif>\n"
        for number, (name, sites) in enumerate(SITES.items(), 1)
    )
    alphabet = "".join(f'<letter id="{prefix}{base}" symbol="{base}"/>\n' for base in letters)
    sequences = "".join(
        f'<sequence id="sequence_{n}" name="s{n}" length="40"/>\n' for n in range(5)
    )
    return f"""\
<?xml version='1.0' encoding='UTF-8' standalone='yes'?>
<!-- Document definition -->
<!DOCTYPE MEME[
<!ELEMENT MEME (training_set, model, motifs)>
<!ATTLIST MEME version CDATA #REQUIRED>
]>
<MEME version="5.0.1">
<training_set primary_sequences="made.fa">
<alphabet name="DNA" like="dna">
{alphabet}</alphabet>
{sequences}<letter_frequencies>
{array([0.4, 0.1, 0.1, 0.4])}</letter_frequencies>
</training_set>
<model>
<command_line>meme made.fa -dna</command_line>
<background_frequencies source="made.bg" order="0">
{array(BACKGROUND)}</background_frequencies>
</model>
<motifs>
{motifs}</motifs>
</MEME>
"""


@pytest.mark.parametrize(("prefix", "letters"), [("", "ACGT"), ("letter_", "ACGT"), ("", "ACGU")])
def test_the_xml_of_meme(read, prefix, letters):
    assert_biopython_finds_the_counts(meme_xml(), "meme")
    found = read(meme_xml(prefix, letters))
    assert_has(found, SHARES)
    assert [(motif.id, motif.name, motif.nsites, motif.background) for motif in found] == [
        ("ACGTC", "MEME-1", 5, BACKGROUND),
        ("TTGACAW", "MEME-2", 4, BACKGROUND),
    ]


def test_the_xml_of_a_protein_motif(read):
    with pytest.raises(gh.InputError, match=r"motif 'ACGTC'.*protein"):
        read(meme_xml(letters="ACDE"))


@pytest.mark.parametrize("share", ["0. 4", ""])
def test_a_value_that_is_not_one_number(read, share):
    text = f'<STREME>\n<motif id="m">\n<pos A="0.1" C="0.2" G="0.3" T="{share}"/></motif></STREME>'
    with pytest.raises(gh.InputError, match=f"line 3: .*found '{share}' where a number"):
        read(text)
