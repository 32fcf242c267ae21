"""Regions on many sequences are merged all at once; a naive version takes them one by one."""

from hypothesis import given
from hypothesis import strategies as st

from gpuhyper.io.inputs import as_regions
from gpuhyper.model.regions import LARGEST_POSITION

SPANS = st.lists(st.tuples(st.sampled_from("abcd"), st.integers(0, 30), st.integers(0, 12)))


def merged(spans, name):
    """Join those that overlap. Those that only touch stay apart."""
    joined = []
    for start, end in sorted(
        (start, end) for on, start, end in spans if on == name and start < end
    ):
        if joined and start < joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    return joined


@given(SPANS.filter(len), SPANS, st.sampled_from([0, LARGEST_POSITION - 50]))
def test_the_merged_parts_within_stretches(spans, stretches, origin):
    spans, stretches = (
        [(name, origin + start, origin + start + size) for name, start, size in each]
        for each in (spans, stretches)
    )
    regions = as_regions(spans)
    assert regions.merged_count == sum(len(merged(spans, name)) for name in "abcd")
    expected = [
        (owner, max(start, low), min(end, high), [start, end])
        for owner, (name, low, high) in enumerate(stretches)
        for start, end in merged(spans, name)
        if start < high and end > low
    ]
    parts = regions.merged_within(*([each[at] for each in stretches] for at in range(3)))
    columns = parts.owners, parts.starts, parts.ends, parts.wholes.T
    assert list(zip(*(column.tolist() for column in columns), strict=True)) == expected
