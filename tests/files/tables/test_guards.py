"""Unusual tables, each of which needs a check of its own to be read rightly or refused clearly."""

import io
import zipfile

import pandas as pd
import pytest

from ddgd.core.errors import InputError


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (",a,b,All\na,0,1,0\nb,0,0,2\nAll,3,0,0\n", {"a>b": 1, "b>All": 2, "All>a": 3}),
        (",a,b,c\na,0,1,0\nb,0,0,2\nc,3,0,0\nMeasured in May,,,\n", InputError("'Measured in May' has a row but no")),
        ("from,to,delay\n,,-\na,b,1\nb,a,2\n", {"a>b": 1, "b>a": 2}),
        ("a\t\tb\t1\nb\tc\t\t\t2\nc\ta\t3\nb\t\ta\t4\n", {"a>b": 1, "b>c": 2, "c>a": 3, "b>a": 4}),
        ("a b 1 ms\nb c 2 ms\nc a -\nb a 4 ms\n", {"a>b": 1, "b>c": 2, "c>a": float("nan"), "b>a": 4}),
    ],
)
def test_delays(gives, measured, content, expected):
    if not isinstance(expected, InputError):
        expected = pytest.approx(expected, nan_ok=True)
    gives(expected, measured, content, delay=True)


@pytest.mark.parametrize("rows", [100, 10_000])
def test_a_printed_frame_with_rows_left_out_is_refused(data, rows):
    frame = pd.DataFrame({"x": range(rows), "y": range(rows)})
    with pytest.raises(InputError, match=r"printed DataFrame.*to_csv"):
        data(frame.to_string(max_rows=6, show_dimensions=True))


def test_a_column_that_is_named_by_a_number_goes_by_its_name(data):
    read = data("2,1,x\n5,6,7\n8,9,10\n", target=1, header=True)
    assert read.target.tolist() == [6, 9]
    assert "problem.target is the column named '1', which is number 2." in read.notes


def test_no_error_is_no_loss(trace):
    assert trace("rtt,status\n12,NoError\n0,Error\n14,NoError\n") == [12, None, 14]


def test_rows_of_a_sheet_can_be_skipped(links, workbook):
    assert links(workbook(Links=[[7, 8], [1, 2], [2, 1]]), skip=1) == ["1>2", "2>1"]


def test_an_archive_of_several_files_is_no_workbook(graph):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("links.csv", "a,b\nb,a\n")
        archive.writestr("README", "Two agents")
    with pytest.raises(InputError, match=r"'links\.csv'.*Extract the file you mean"):
        graph(saved.getvalue())
