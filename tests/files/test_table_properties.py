"""Whatever a table holds, the reader gives the right numbers or an `InputError`."""

import contextlib

import numpy as np
import pandas as pd
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ocp import InputError
from ocp.files.tables import read_series
from ocp.files.tables.columns import Naming
from ocp.files.tables.sources import read_history

PIECES = [*',;\t\n\n "#.-/|(\0é٣²', "1990", "1991", "0", "1,234", "1e999", "NA", "total"]
PIECES += ["1983Q3", "1/2/1990", "1990/91", "199001"]
PIECES += ["year", "catch", "effort", "cpue", "quarter", "month"]
EDITS = st.lists(st.tuples(st.integers(0, 90), st.integers(0, 12), st.sampled_from(PIECES)))
SAMPLES = [
    "year,catch,effort\n1990,1234.5,200\n1991,0,0\n1992,987,\n1993,12000,1500\n",
    "Merluza\n\nAño;Captura (t);Días\n1991;12.000;1.500\n1990;1.234,5;s/d\nTotal;13.234,5\n",
    "# year catch cpue\n1990/91 1,234.5 2\n1991/92 5 NA\n1992/93 6 3\n",
    "year,quarter,catch,,cpue\n,,line,total,\n1990,4,1,5,2\n1991,1,1,6,3\n,2,0,0,0\n",
    "index\tdate\tcatch\tdays\n0\t31/01/1990\t5\t2\n1\t28/02/1990\t6\t3\n",
    "time,price\n0,800\n1.5,900\n",
]
ROWS = [[1990, 1234.5, 200], [1991, 0, 0], [1992, 987, None], [1993, 12000, 1500]]


def edited(text, edits):
    for at, cut, piece in edits:
        text = text[:at] + piece + text[at + cut :]
    return text


@settings(max_examples=500)
@given(st.sampled_from(SAMPLES), EDITS)
def test_any_text_gives_a_result_or_an_input_error(tmp_path_factory, sample, edits):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    path.write_text(edited(sample, edits), encoding="utf-8")
    with contextlib.suppress(InputError):
        assert np.isfinite(read_series(path)).all()
    with contextlib.suppress(InputError):
        assert np.isfinite(read_history(path, Naming()).catch).all()


CELLS = st.none() | st.floats() | st.integers() | st.dates() | st.sampled_from(PIECES) | st.text()


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2), CELLS), max_size=3))
def test_any_data_frame_gives_a_result_or_an_input_error(edits):
    frame = pd.DataFrame(ROWS, columns=["year", "catch", "effort"], dtype=object)
    for row, column, cell in edits:
        frame.iloc[row, column] = cell
    with contextlib.suppress(InputError):
        assert np.isfinite(read_history(frame, Naming()).catch).all()


@settings(max_examples=150)
@given(
    st.lists(st.integers(1, 10**10), min_size=2, max_size=6),
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from([".", ".,", ". ", ",", ",.", ", ", ",'"]),
    st.integers(0, 4),
)
def test_numbers_are_never_silently_misread(tmp_path_factory, wholes, separator, marks, decimals):
    catches = [whole / 10**decimals for whole in wholes]
    style = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [f"{catch:,.{decimals}f}".translate(style) for catch in catches]
    assume(separator != "," or marks[0] == ".")
    frame = pd.DataFrame({"year": 1990 + np.arange(len(cells)), "catch": cells, "effort": 7})
    path = tmp_path_factory.getbasetemp() / "styled.csv"
    frame.to_csv(path, sep=separator, index=False)
    with contextlib.suppress(InputError):
        history = read_history(path, Naming())
        assert history.catch.tolist() == catches or "decimal point" in history.notes[0]
    assert read_history(path, Naming(), decimal=marks[0]).catch.tolist() == catches
