"""The README, the manual and the example run as they are written."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sphericity_sklearn
from sphericity_sklearn.datasets import make_correlated_modules

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
#: A block of code and, if the page shows it, what the block prints.
BLOCK = re.compile(
    r"(?<!your own files -->\n)```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL
)


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture
def user_files(tmp_path, monkeypatch):
    """A folder with the files that the pages ask their reader to bring."""
    monkeypatch.chdir(tmp_path)
    data = make_correlated_modules(24, 500, effect=3, random_state=0)
    groups = np.where(data.target, "AML", "ALL")
    samples = [f"{group}_{i}" for i, group in enumerate(groups)]
    logged = data.data.set_axis(samples).T.rename({"gene1": "gene0"}) + 10
    logged.to_csv("expression.csv")
    (2**logged).round().astype(int)[1:].to_csv("counts.csv")
    symbols = {"ensembl": data.data.columns, "symbol": data.data.columns}
    pd.DataFrame(symbols).to_csv("symbols.csv")
    sheet = {"sample": samples, "group": groups, "batch": ["a", "b", "c"] * 8}
    pd.DataFrame(sheet)[::-1].to_csv("samples.csv")
    lines = ["\t".join([name, "na", *genes]) for name, genes in data.modules.items()]
    Path("sets.gmt").write_text("\n".join(lines))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(read(page))], ids=lambda p: p.name
)
def test_code_blocks(page, user_files, capsys):
    namespace = {"__name__": "manual"}
    for code, shown in BLOCK.findall(read(page)):
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        if shown:
            assert printed.split() == shown.split()
    assert any(name.endswith("Selector") or name == "sph" for name in namespace)


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "benchmarks" / "README.md"], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target).lower(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w-]", "", h.replace(" ", "-")) for h in headings
            ]


def test_the_site_has_every_page():
    entries = re.findall(
        r"(?:^|<)([\w-]+)>?$", read(ROOT / "docs" / "index.md"), re.MULTILINE
    )
    assert {page.stem for page in PAGES} - set(entries) == {"README", "index"}


def test_the_site_has_every_public_name():
    entries = re.findall(
        r"^   ([\w.]+)$", read(ROOT / "docs" / "api.rst"), re.MULTILINE
    )
    documented = {entry.split(".")[-1] for entry in entries}
    modules = [
        getattr(sphericity_sklearn, m) for m in ("datasets", "inference", "scorers")
    ]
    public = {name for m in (sphericity_sklearn, *modules) for name in m.__all__}
    assert public - documented == {"datasets", "exceptions"}


def test_the_citation_has_the_version():
    assert f"version: {sphericity_sklearn.__version__}\n" in read(ROOT / "CITATION.cff")


@pytest.mark.slow
def test_example(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["leukemia.py", str(tmp_path / "heatmap.png")])
    runpy.run_path(str(ROOT / "docs" / "examples" / "leukemia.py"))
    printed = capsys.readouterr().out
    assert "The paper's sequence of gene sets: 4 of 6,804 significant" in printed
    assert "Gene sets: 38 of 6,804 significant" in printed
    assert "Probes: 40 of 12,625 significant" in printed
    assert (tmp_path / "heatmap.png").exists()


def test_the_gallery_has_the_search_of_the_readme():
    search = BLOCK.search(read(ROOT / "README.md"))[1].splitlines()
    example = read(ROOT / "docs" / "examples" / "grid_search.py").splitlines()
    settings = [line for line in search if re.match("select|steps|model|grid", line)]
    assert len(settings) == 4
    assert set(settings) <= set(example)
