"""The compiled writer against Python's own formatting."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuhyper.core.texts import Texts
from gpuhyper.io.write.compiled_rows import format_compiled
from gpuhyper.io.write.rows import Field, format_plainly, format_rows


@settings(max_examples=200)
@given(st.lists(st.tuples(st.text(max_size=80), st.integers(-(2**63) + 1, 2**63 - 1))))
def test_text_and_whole_numbers(rows):
    texts, numbers = Texts.of(text for text, _ in rows), np.array([n for _, n in rows], np.int64)
    fields = [Field(texts, ""), Field(numbers, "%;"), Field(texts)]
    expected = "".join(f"{text}%;{n}\t{text}\n" for text, n in rows).encode()
    assert format_compiled(fields) == format_plainly(fields) == expected


def test_whole_numbers_beside_powers_of_ten():
    numbers = (10 ** np.arange(19)[:, None] + [-1, 0, 1]).ravel()
    assert format_compiled([Field(numbers, "")]).split() == [b"%d" % n for n in numbers]


@pytest.mark.parametrize("digits", [1, 3, 6, 12])
def test_real_numbers_round_as_printf_does(digits):
    random = np.random.default_rng(digits)
    powers = 10.0 ** np.arange(-9, 0)
    values = np.concatenate(
        [
            random.normal(size=20_000) * 10.0 ** random.integers(-250, 250, 20_000) * (digits < 12),
            random.integers(1, 4096, 20_000) / 2.0 ** random.integers(12, 24, 20_000),  # exact ties
            random.integers(-(10**4), 10**4, 20_000) / 10_000,  # ties but for the binary error
            *(powers, np.nextafter(powers, 0), np.nextafter(powers, 1), powers * 0.99999996),
        ]
    )
    expected = [b"%.*g" % (digits, value + 0.0) for value in values]
    assert bytes(format_compiled([Field(values, "", digits)])).split() == expected


def test_doubtful_numbers_fall_back_to_python():
    values = np.tile([1e-300, np.inf, np.nan, 1234565.0], 60_000)
    assert format_rows([Field(values)]) == b"1e-300\ninf\nnan\n1.23456e+06\n" * 60_000
