import gzip
import tracemalloc
from itertools import zip_longest

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sphericity_sklearn import AmbiguousInputWarning, datasets, read_gmt
from sphericity_sklearn._io.gmt import MAX_BYTES
from sphericity_sklearn._messages import muted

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
        TEXT.replace("markers", '"open').replace(".org", '.org/5"'),
        TEXT.replace("markers", '"open').replace("CD3E", 'CD3E"'),
        "Table S1. Markers\n\n" + TEXT,
        "Table S1\t\t\t\nExported\t2024-05-01\t\t\n" + TEXT,
        "Table S1\tCell markers\tSmith and others\n" + TEXT,
        "Gene set\tDescription\tGenes\n" + TEXT,
        "V1\tV2\tV3\tV4\tV5\n" + TEXT,
    ],
    ids=lambda _: "",
)
def test_forms(content, read):
    assert read(content) == SETS


words = st.from_regex(r"[A-Zé][A-Z0-9_.é]{0,8}", fullmatch=True)


@pytest.mark.slow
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
        with muted(AmbiguousInputWarning):
            sets = read(content)
    except ValueError as error:
        message = str(error)
        sets = None
    assert "sets.anything" in message if sets is None else any(sets.values())


def in_rows(rows):
    return "\n".join(map("\t".join, rows))


def in_columns(rows):
    return in_rows(zip_longest(*rows, fillvalue=""))


MARKERS = {
    "t_cells": ["CD3D", "CD3E", "CD2"],
    "b_cells": ["CD19", "MS4A1", "CD79A"],
    "lymphocytes": ["CD2", "CD19", "CD3D"],
}


@pytest.mark.parametrize("description", ["na", "", "Seen in blood", "curated", "GO:01"])
@pytest.mark.parametrize("sizes", [(3, 3, 3), (1, 3, 2), (3, 2, 1)])
@pytest.mark.parametrize("title", ["", "Markers of cells\n\n"])
@pytest.mark.parametrize("write", [in_rows, in_columns])
def test_rows_and_columns_are_told_apart(write, title, sizes, description, read):
    sets = {k: v[:size] for (k, v), size in zip(MARKERS.items(), sizes, strict=True)}
    rows = [[name, description, *genes] for name, genes in sets.items()]
    assert read(title + write(rows)) == sets


def test_extension_or_option_settles_two_columns(read, tmp_path):
    text = "up\tdown\nRaised\tLowered\nCD2\tCD4\n"
    with pytest.raises(ValueError, match="sets_in='columns'"):
        read(text)
    (path := tmp_path / "sets.GMX").write_text(text)
    expected = {"up": ["CD2"], "down": ["CD4"]}
    assert read_gmt(path) == read(text, sets_in="columns") == expected


def test_numeric_ids_in_columns_are_no_counts(read):
    text = "a\tb\tc\n\t\t\n7157\t672\t25\n\t1956\t4609\n"
    assert read(text) == {"a": ["7157"], "b": ["672", "1956"], "c": ["25", "4609"]}


@pytest.mark.parametrize("write", [in_rows, in_columns])
def test_without_descriptions(write, read):
    text = write([[name, *genes] for name, genes in MARKERS.items()])
    with pytest.warns(AmbiguousInputWarning, match="as a gene.*descriptions=False"):
        assert read(text) == MARKERS
    assert read(text, descriptions=False) == MARKERS
    assert read(text, descriptions=True) == {k: v[1:] for k, v in MARKERS.items()}


def test_one_set_without_a_description(read):
    with pytest.warns(AmbiguousInputWarning, match="set 'b', the field.*'G3'"):
        sets = read("a\tna\tG1\tG2\nb\tG3\tG4\n")
    assert sets == {"a": ["G1", "G2"], "b": ["G3", "G4"]}


@pytest.mark.parametrize(
    "text",
    [
        "a\tLYZ\tMYC\nb\tCD19\tTP53\n",
        "TP53_TARGETS\tTP53\tMYC\nMYC_TARGETS\tMYC\tTP53\n",
    ],
)
def test_doubtful_field_stays_a_description_and_draws_a_warning(text, read):
    with pytest.warns(AmbiguousInputWarning, match="may be a gene"):
        assert list(read(text).values()) == [["MYC"], ["TP53"]]


@pytest.mark.parametrize("description", ["KEGG", "{}", "about {}", "NA"])
def test_descriptions_in_capitals_are_no_genes(description, read):
    rows = [[name, description.format(name), "CD2", "LYZ"] for name in ("EMT", "UPR")]
    assert read(in_rows(rows)) == {"EMT": ["CD2", "LYZ"], "UPR": ["CD2", "LYZ"]}


@pytest.mark.parametrize(
    "descriptions",
    [
        ("R-MMU-69278", "R-MMU-5357801.2"),
        ("hsa04110", "hsa00010"),
        ("04110", "00010"),
        ("GO:0007049", "GO:0006096"),
        ("WP179", "WP4"),
        ("M5901", "M39"),
        ("PF00069", "IPR000719"),
        ("https://example.org/a?b=1", "www.example.org"),
        ("PROLIFERATION", "Glycolysis"),
        ("3", "2"),
    ],
)
@pytest.mark.parametrize("genes", ["CDK1 CDK2 MKI67", "Cdk1 Cdk2 Pkm", "983 1017 5315"])
@pytest.mark.parametrize("write", [in_rows, in_columns])
def test_ids_of_pathways_are_descriptions(write, genes, descriptions, read):
    sets = {"first": genes.split(), "second": genes.split()[1:]}
    rows = [[name, d, *sets[name]] for name, d in zip(sets, descriptions, strict=True)]
    sets_in = "rows" if write is in_rows else "columns"
    assert read(write(rows), sets_in=sets_in) == sets


@pytest.mark.parametrize("mark", [*" \u00a0\u2009\u202f'\u2019\u02bc,."])
@pytest.mark.parametrize("number", ["7{0}157", "100{0}131{0}801", "1{0}00{0}931"])
def test_separators_of_thousands_are_refused(number, mark, read):
    with pytest.raises(ValueError, match=r"line 2 has the number.*thousands"):
        read(f"a\tna\t581\t836\nb\tna\t915\t{number.format(mark)}\n")


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("write", [in_rows, in_columns])
def test_a_quoted_tab_in_any_description(write, place, read):
    rows = [[name, "Seen in blood", *genes] for name, genes in MARKERS.items()]
    rows[place][1] = '"Seen in\tblood"'
    assert read(write(rows)) == MARKERS


@pytest.mark.parametrize("padding", ["NA", "#N/A", "-"])
def test_padding_is_no_gene(padding, read):
    text = f"a\tb\tc\nna\tna\tna\nCD2\tCD4\tLYZ\n{padding}\tna\t{padding}\n"
    assert read(text) == {"a": ["CD2"], "b": ["CD4", "na"], "c": ["LYZ"]}


@pytest.mark.parametrize("remarks", [["OK?"] * 4, ["see text", "checked", "", "new"]])
@pytest.mark.parametrize("write", [in_rows, in_columns])
def test_a_column_of_remarks_is_left_out(write, remarks, read):
    sets = MARKERS | {"myeloid": ["LYZ", "MPO", "CD14"], "stem": ["KIT", "CD34", "MPL"]}
    lines = write([[name, "na", *genes] for name, genes in sets.items()]).split("\n")
    with pytest.warns(AmbiguousInputWarning, match="holds remarks"):
        assert read(in_rows(zip(lines, ["Remarks", *remarks], strict=True))) == sets


@pytest.mark.parametrize(
    ("name", "encoding"), [("Апоптоз", "cp1251"), ("细胞凋亡", "gbk")]
)
def test_another_script_is_refused_only_in_a_name(name, encoding, read):
    assert read(f"a\t{name}\tBAX\n".encode(encoding)) == {"a": ["BAX"]}
    content = f"{name}\tna\tBAX\n".encode(encoding)
    with pytest.raises(ValueError, match="code page"):
        read(content)
    assert read(content, encoding=encoding) == {name: ["BAX"]}


@pytest.mark.parametrize(
    "genes",
    [
        ["50-99-7", "57-11-4", "2001-12-3", "7732-18-5"],
        ["2.7.1", "1.1.1.1"],
        ["7157,1", "672,-0.5"],
        ["gene1", "gene2"],
    ],
)
def test_odd_members_are_kept(genes, read):
    rows = [[name, "na", *genes] for name in ("set", "other")]
    assert read(in_rows(rows)) == {"set": genes, "other": genes}


def test_first_set_is_not_mistaken_for_a_title_or_for_headings(read):
    acids = "Krebs\tThe cycle\tcitric acid\nSugars\tSweet\tglucose\tfructose\n"
    assert read(acids)["Krebs"] == ["citric acid"]
    regulons = "MYC\tMYC\tCD2\tCD4\nJUN\tJUN\tLYZ\n"
    assert read(regulons) == {"MYC": ["CD2", "CD4"], "JUN": ["LYZ"]}


@pytest.mark.parametrize("options", [{"descriptions": "no"}, {"sets_in": "gmx"}])
def test_bad_options(options, read):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        read(TEXT, **options)


def test_reader_is_also_in_datasets():
    assert datasets.read_gmt is read_gmt


def test_explicit_encoding(read):
    assert read("ГЕН\tna\tA\n".encode("cp1251"), encoding="cp1251") == {"ГЕН": ["A"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT + "T_CELL\tna\tCD2\n", "line 3: the name 'T_CELL'.*different set"),
        ("", "not a GMT file"),
        (TEXT.replace("\t", ","), "not a GMT file: line 1.*not split at ','"),
        (TEXT + "\tna\tCD2\n", "line 3.*no name"),
        ("set\tgene\nT_CELL\tCD3D\n", "not a GMT file.*pandas"),
        ("gene\ts1\ts2\nCD3D\t1.5\t2.5\n", "not a GMT file: line 2 has the number 2.5"),
        ("gene\ts1\ts2\nCD3D\t1\t2\nCD3E\t0\t7\n", "table of counts"),
        ("a\tCD2\t1\na\tCD4\t1\n", "lists no gene.*pandas"),
        ("S1 na CD3D CD3E\n" + TEXT, "line 1.*no tab"),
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


@pytest.mark.slow
def test_size_limit_comes_before_any_large_allocation(read):
    content = gzip.compress(b"A" * 2**20) * (MAX_BYTES // 2**20 + 1)
    tracemalloc.start()
    with pytest.raises(ValueError, match="size limit of 256 MiB"):
        read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * 2**20
