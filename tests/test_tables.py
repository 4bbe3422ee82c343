import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

import nicframe
from nicframe import ProblemError
from tests.support import gzipped

CLEAN = "name,low,high\nNorth,1.5,1200\nSouth Bay,-2,30.25\n"


@pytest.fixture
def read(tmp_path):
    def written(content, *names, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return nicframe.tables.read(path, *names, **options)

    return written


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        gzipped(CLEAN.encode()),
        CLEAN.replace("\n", "\r") + "\x1a",
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " ").replace(".", ","),
        f"Übersicht, 2024\n,,\n{CLEAN}\n\n,,\n# the end\n".encode("cp1252"),
        f"# {CLEAN}",
        "sep=;\nNAME; Low (MW);HIGH [MW];\nNorth;1,5;1.200;\nSouth Bay;\u22122;30,25;\n",
        'High,name,LOW\n"1,200",North,1.5,a note\n3.025E+01,"South Bay",="-2"\n',
        "Low and high\nname low (MW) high (MW)\nNorth 1.5 1'200\nSouth Bay -2 30.25\n",
    ],
)
def test_every_spelling_reads_alike(read, content):
    for table in (read(content, ["low", "high"]), read(content, optional=["low", "high"])):
        assert table.numbers("low").tolist() == [1.5, -2]
        assert table.numbers("high").tolist() == [1200, 30.25]
        assert table.texts("name") == ["North", "South Bay"]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("1.5,2\n3,4\n", ("", "")),
        ("1,5 2\n3 4\n", ("", "")),
        ("My own points\n\n1,5;2\n3;4\n", ("", "")),
        ("2\n1.5 2\n3 4\n", ("", "")),
        ("Survey 7\neast north\n1.5 2\n3 4\n", ("east", "north")),
        ("# east north\n1.5 2\n3 4\n", ("east", "north")),
    ],
)
def test_a_header_is_found_with_no_names_to_go_by(read, content, names):
    table = read(content)
    assert table.names == names
    assert [table.numbers(at).tolist() for at in (0, 1)] == [[1.5, 3], [2, 4]]


def test_one_column_with_decimal_commas(read):
    assert read("load\n700,5\n750\n", "load").numbers("load").tolist() == [700.5, 750]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("a,b\n1,2\n\n3,x\n", "t.csv: row 4, column 'b': 'x' is not a number"),
        ("a,b\n1,\n", "row 2, column 'b': the cell is empty"),
        ("a,b\n1,nan\n", "'nan' is not a number"),
        ("a,b\n1,1e999\n", "too large"),
        ("a,b\n#N/A,1\n1,2\n", "row 2, column 'a'"),
        ("a,bb\n1,2\n", "row 1, the header, has no column 'b', only a, bb"),
        ("a,b,b\n1,2,3\n", "'b' 2 times"),
        ("1,2\n3,4\n", "no header row names the column 'a'"),
        ("a,b\n1,2\n3,4,5\n", "row 3 has 3 cells, but row 1 has 2"),
        ("a b c\n1 2 3\n4 5\n", "row 3 has 2 cells"),
        ("a;b\n1;1,234\n", "row 2, column 'b': '1,234' may mean 1.234 or 1234"),
        ("a\tb\n1\t1.234\n", "may mean"),
        ('a,b\n1,"1,234"\n', "may mean"),
        ('a,b,c\n1,2,"x\n3,4,y\n', "row 2 opens a quotation mark"),
        ("n,a,b\np,1,2\nq,1,2\nTotal,2,4\n", "row 4 is a row of totals"),
        ("a,b\n", "no rows of data"),
        ("", "no rows of data"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        (gzipped(b"a,b\n1,2\n")[:-9], "cut off"),
    ],
)
def test_a_fault_is_named(read, content, fault):
    with pytest.raises(ProblemError, match=fault):
        table = read(content, ["a", "b"])
        table.numbers("a"), table.numbers("b")


def test_a_faulty_first_row_is_not_taken_for_a_title(read):
    with pytest.raises(ProblemError, match="row 1, column 2: 'x'"):
        read("1,x\n2,3\n4,5\n").numbers(1)


def test_options_settle_what_the_file_leaves_open(read):
    assert read("a;b\n1;1,234\n", decimal=",").numbers("b") == 1.234
    assert read("a;b\n1;1,234\n", decimal=".").numbers("b") == 1234
    assert read("a,b\n1,1.234\n").numbers("b") == 1.234
    cyrillic = "a,b\nОмск,1\n".encode("cp1251")  # noqa: RUF001
    assert read(cyrillic, encoding="cp1251").texts("a") == ["Омск"]
    with pytest.warns(UnicodeWarning, match="row 2, column 'a'.*Windows-1252"):
        read(cyrillic).texts("a")


def test_defaults_and_names_that_differ_only_in_case(read):
    table = read("b,B\n1,2\n3,\n")
    assert table.numbers("B", default=9).tolist() == [2, 9]
    assert table.numbers("c", default=0).tolist() == [0, 0]


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(st.tuples(FINITE, FINITE), max_size=5), st.sampled_from(",;\t "), st.booleans())
def test_what_the_csv_module_writes_comes_back(tmp_path_factory, rows, separator, comma):
    rows, text = [(0.5, 0.25), *rows], io.StringIO()
    cells = [[repr(v).replace(".", "," if comma else ".") for v in row] for row in rows]
    csv.writer(text, delimiter=separator).writerows([("a", "b"), *cells])
    path = tmp_path_factory.getbasetemp() / "round.csv"
    path.write_text(text.getvalue())
    table = nicframe.tables.read(path)
    assert list(zip(table.numbers("a"), table.numbers("b"), strict=True)) == rows
