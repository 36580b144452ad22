"""The quick ways through a column give what the plain ways do."""

import math

import numpy as np
import pytest

from collectors.saved.cells.numbers import floats
from collectors.saved.table import Column, column_of


@pytest.mark.parametrize(
    "odd",
    ["7", "", "007", "+1", ".5", "5.", " 2 ", "1E3", "1e999", "4e-324", "nan", "9" * 30, str(2**53 + 1)],
)
def test_figures_are_read_as_python_reads_them(odd):
    for cells in ([odd], ["0.1", odd], [odd, "-1773478800.123456"]):
        np.testing.assert_array_equal(floats("\n".join(cells)), [float(cell or "nan") for cell in cells])


@pytest.mark.parametrize("text", ["1,5\n2", "1 5\n2", "1]\n[2", '"1"\n2', "true\n2", "null", " ", "\ud800"])
def test_json_that_is_no_figure_is_refused(text):
    with pytest.raises(ValueError, match="could not convert"):
        floats(text)


@pytest.mark.parametrize("text", ["", "a", "\n\n", "a\na\na", "a\na\n", "a\nb\na", "ab\na\nabb", "a\na\nab"])
def test_factors_spell_the_cells(text):
    distinct, codes = Column("name", text).factors
    assert [distinct[code] for code in codes] == text.split("\n")
    assert len(distinct) == len(set(distinct))


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        (["a", "b,c"], ["a", "b,c"]),
        (["a\nb", "c"], ["a b", "c"]),
        ([1, 0.1, 208666624.0, 10**30], ["1", "0.1", "208666624.0", str(10**30)]),
        ([1, math.inf], ["1", "inf"]),
        ([1, None, True, "x"], ["1", "", "True", "x"]),
    ],
)
def test_each_json_value_is_one_cell(values, cells):
    assert column_of("name", values).cells() == cells
