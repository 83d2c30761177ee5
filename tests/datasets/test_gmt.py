import gzip
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sphericity_sklearn import read_gmt
from sphericity_sklearn.datasets._text import MAX_BYTES

TEXT = "T_CELL\tmarkers\tCD3D\tCD3E\nMÜLLER\thttp://example.org\tRLBP1\t7157\tOct-4\n"
SETS = {"T_CELL": ["CD3D", "CD3E"], "MÜLLER": ["RLBP1", "7157", "Oct-4"]}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("gmt") / "sets.anything"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_gmt(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        *[
            TEXT.encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ],
        gzip.compress(TEXT.encode("utf-16"), mtime=0),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.rstrip(),
        TEXT.replace("\n", "\t\t\n\n \t\n"),
        TEXT.replace("markers", ""),
        TEXT.replace("\t", " \t\u00a0"),
        TEXT.replace("CD3E", "CD3E\tCD3D"),
        TEXT.replace("markers", '"a\t""quoted"", text"').replace("CD3D", '"CD3D"'),
        TEXT.replace("markers", '"unpaired'),
        TEXT.replace("markers", '"two\nlines"'),
        TEXT.encode().replace(b"markers", b"caf\xe9"),
        "# exported\n" + TEXT + TEXT,
    ],
    ids=lambda _: "",
)
def test_forms(content, read):
    assert read(content) == SETS


words = st.from_regex(r"[A-Zé][A-Z0-9_.é]{0,8}", fullmatch=True)


@given(
    sets=st.dictionaries(words, st.lists(words, min_size=1, unique=True), min_size=1),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\t\t\r\n"]),
    field=st.sampled_from(["{}", " {} ", '"{}"']),
    description=st.sampled_from(["", "na", "a, b"]),
    compress=st.booleans(),
)
def test_round_trip(read, sets, encoding, newline, field, description, compress):
    lines = [[name, description, *genes, genes[0]] for name, genes in sets.items()]
    text = newline.join("\t".join(map(field.format, line)) for line in lines)
    content = text.encode(encoding)
    assert read(gzip.compress(content) if compress else content) == sets


@given(st.binary(max_size=60) | st.text('A1\t\n"# .-', max_size=40))
def test_any_file_gives_sets_or_a_value_error(read, content):
    try:
        sets = read(content)
    except ValueError as error:
        message = str(error)
        sets = None
    assert "sets.anything" in message if sets is None else any(sets.values())


def test_explicit_encoding(read):
    assert read("ГЕН\tna\tA\n".encode("cp1251"), encoding="cp1251") == {"ГЕН": ["A"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT + "T_CELL\tna\tCD2\n", "line 3: the name 'T_CELL'.*different set"),
        ("", "not a GMT file"),
        (TEXT.replace("\t", ","), "not a GMT file: line 1.*no tab"),
        (TEXT + "\tna\tCD2\n", "line 3.*no name"),
        ("set\tgene\nT_CELL\tCD3D\n", "not a GMT file.*pandas"),
        ("gene\ts1\ts2\nCD3D\t1.5\t2.5\n", "not a GMT file: line 2 has the number 2.5"),
        ("gene\ts1\ts2\nCD3D\t1\t2\nCD3E\t0\t7\n", "table of counts"),
        ("A\tB\tC\nna\tna\tna\nCD2\tCD4\tCD5\n", "GMX"),
        (b"PK\x03\x04\x14\x00\x06\x00 workbook", "binary data"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "damaged"),
        *[
            (TEXT.replace("CD3E", date), f"line 1: the gene '{date}' is a date")
            for date in ("1-Mar", "02-Sep", "Sep-02", "2020-03-01", "3/1/20", "01. Dez")
        ],
    ],
    ids=lambda _: "",
)
def test_bad_files(content, message, read):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_size_limit_comes_before_any_large_allocation(read):
    content = gzip.compress(b"A" * 2**20) * (MAX_BYTES // 2**20 + 1)
    tracemalloc.start()
    with pytest.raises(ValueError, match="size limit of 256 MiB"):
        read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * 2**20
