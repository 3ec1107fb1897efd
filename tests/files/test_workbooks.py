"""A formula's saved value is read only if a spreadsheet calculated it, or its author gave it."""

import io
import re
import zipfile

import pytest
import xlsxwriter

from ocp import InputError
from ocp.files.tables import read_series
from ocp.files.tables.columns import Naming
from ocp.files.tables.sources import read_history

EXCEL = '<calcPr calcId="191029"/>'
LIBREOFFICE = '<calcPr iterateCount="100" refMode="A1" iterate="false" iterateDelta="0.001"/>'
COSTS = [["t", "cost"], [0, 10000], [5, "=B2*1.1"]]
HEADER = ["year", "catch", "effort"]
REFUSED = "no saved value that can be trusted.*Recalculate"


@pytest.fixture
def book(tmp_path):
    def book(rows, saved=0, calculation=None, mode="auto", array=None):
        """XlsxWriter's file, perhaps with another program's `calcPr`."""
        stream, path = io.BytesIO(), tmp_path / "book.xlsx"
        with xlsxwriter.Workbook(stream) as written:
            written.set_calc_mode(mode)
            sheet = written.add_worksheet()
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    sheet.write(i, j, cell, *((None, saved) if str(cell)[0] == "=" else ()))
            if array:
                sheet.write_array_formula(array, "{=A2:A3*2}")
        with zipfile.ZipFile(stream) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                text = old.read(name).decode()
                if calculation is not None:
                    text = re.sub("<calcPr.*?/>", calculation, text)
                new.writestr(
                    name, text.replace("><v></v>", ">").replace('"><f>""', '" t="str"><f>""')
                )
        return path

    return book


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"mode": "manual"},
        {"calculation": ""},
        {"calculation": "", "saved": ""},
        {"calculation": EXCEL, "saved": ""},
        {"calculation": '<calcPr calcId="191029" fullCalcOnLoad="true"/>', "saved": 9},
        {"calculation": '<calcPr calcMode="manual" calcCompleted="0"/>', "saved": 9},
    ],
    ids=str,
)
def test_a_value_that_nothing_calculated_is_refused(book, how):
    with pytest.raises(InputError, match=f"line 3, column cost: .*{REFUSED}"):
        read_series(book(COSTS, **how))


@pytest.mark.parametrize(
    ("calculation", "saved"),
    [(EXCEL, 11000), (EXCEL, 0), (LIBREOFFICE, 0), ("<calcPr/>", 0), (None, 11000), ("", 11000)],
)
def test_a_calculated_or_given_value_is_read(book, calculation, saved):
    assert read_series(book(COSTS, saved, calculation)) == ([0, 5], [10000, saved])


@pytest.mark.parametrize("saved", [0, ""])
@pytest.mark.parametrize(
    "rows",
    [
        [[1990, 5, 2], [1991, "=B2", 3]],
        [[1990, 5, 2], [1991, 6, "=C2"]],
        [[1990, 5, 2], [1991, 6, 3], ["=A3+1", "=B3", "=C3"]],  # not a footnote
        [["=A3-1", "=B3", "=C3"], [1990, 5, 2], [1991, 6, 3]],  # nor a row of units
    ],
)
def test_catch_data_are_refused_wherever_the_formula_stands(book, rows, saved):
    with pytest.raises(InputError, match=REFUSED):
        read_history(book([HEADER, *rows], saved), Naming())


def test_the_whole_range_of_an_array_formula_is_refused(book):
    path = book([HEADER, [1990, 1, 2], [1991, 1, 3], [1992, 1, 4]], array="B2:B3")
    with pytest.raises(InputError, match=f"line 3.*{REFUSED}"):
        read_history(path, Naming(), first=1991)


def test_formulas_that_are_not_used_do_no_harm(book):
    rows = [[*HEADER, "value"], [1990, 5, 2, "=B2*9"], [1991, 6, 3, "=B3*9"], ["Total", "=B2+B3"]]
    assert read_history(book(rows), Naming()).catch.tolist() == [5, 6]


def test_a_formula_that_was_calculated_as_blank_is_missing(book):
    path = book([HEADER, [1990, 5, 2], [1991, 6, '=""'], [1992, 7, 4]], "", EXCEL)
    assert str(read_history(path, Naming()).effort[1]) == "nan"
