"""The layout that docs/architecture.md describes."""

import ast
from collections import defaultdict
from importlib.util import resolve_name
from pathlib import Path

import sphericity_sklearn
from sphericity_sklearn import BaseScorer, scorers
from sphericity_sklearn.inference._procedure import PROCEDURES
from sphericity_sklearn.inference._statistic.methods import METHODS

PACKAGE = Path(sphericity_sklearn.__file__).parent
BASICS = {"_typing", "exceptions", "_messages", "_parallel", "_linalg"}
MAY_IMPORT = {
    **dict.fromkeys(BASICS, BASICS),
    "_checks": BASICS,
    "_io": {"_typing", "exceptions", "_messages", "_checks"},
    "datasets": {"_io"},
    "scorers": BASICS | {"_checks", "_io"},
    "inference": BASICS | {"_checks"},
    "_counts": BASICS | {"_checks"},
    "_selector": BASICS | {"_checks", "scorers", "inference"},
    "_bound": BASICS | {"_checks", "_selector", "scorers", "inference"},
    "_score_tests": BASICS | {"_checks", "_selector", "scorers", "inference"},
    "reporting": BASICS | {"_checks", "scorers", "inference", "_counts", "_selector"},
}


def imports(part=""):
    """Yield the part that imports, and the dotted pieces of what it imports."""
    for path, tree in modules(part):
        pieces = path.relative_to(PACKAGE.parent).with_suffix("").parts
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = "." * getattr(node, "level", 0) + (
                    getattr(node, "module", "") or ""
                )
                prefix = (
                    resolve_name(module, ".".join(pieces[:-1])) + "." if module else ""
                )
                for alias in node.names:
                    yield pieces[1], (prefix + alias.name).split(".")


def test_data_flows_one_way():
    for part, (package, *inner) in imports():
        if package == PACKAGE.name and part != "__init__":
            assert inner[0] in MAY_IMPORT[part] | {part}, (part, inner)


def test_dependencies_are_used_through_their_public_names():
    for part, (package, *inner) in imports():
        if package != PACKAGE.name:
            assert not any(piece.startswith("_") for piece in inner), (part, inner)


def modules(part=""):
    for path in (PACKAGE / part).rglob("*.py"):
        yield path, ast.parse(path.read_text(encoding="utf-8"))


def entries(part):
    names = {path.stem for path in (PACKAGE / part).iterdir()}
    return names - {"__init__", "__pycache__"}


def test_scorers_show_one_entry_a_strategy():
    strategies = [getattr(scorers, name) for name in scorers.__all__]
    homes = [
        s.__module__.split(".")[2] for s in strategies if issubclass(s, BaseScorer)
    ]
    assert sorted(homes) == sorted(entries("scorers"))


def test_each_of_the_four_choices_builds_on_the_earlier_ones():
    order = ["_design", "_statistic", "_null", "_procedure"]
    for position, choice in enumerate(order):
        assert choice in entries("inference")
        for _, (_, *inner) in imports(f"inference/{choice}"):
            if inner[:1] == ["inference"]:
                assert inner[1] in order[: position + 1], (choice, inner)


def test_the_plan_is_made_without_the_diagnostics():
    for name in "_plan.py", "_automatic.py", "_guarantee.py":
        assert "_diagnostics" not in (PACKAGE / "inference" / name).read_text("utf-8")


def test_no_module_compares_the_names_of_procedures_or_methods():
    names = {*PROCEDURES, *METHODS}
    for path, tree in modules():
        for node in ast.walk(tree):
            if isinstance(node, ast.Compare | ast.Match):
                constants = {getattr(part, "value", None) for part in ast.walk(node)}
                assert not constants & names, (path, node.lineno)


def test_only_the_designs_compare_their_names():
    for path, tree in modules():
        for node in ast.walk(tree):
            if isinstance(node, ast.Compare) and path.parent.name != "_design":
                constants = {getattr(part, "value", None) for part in ast.walk(node)}
                assert not constants & {"one_group", "survival", "correlation"}, path


def test_checks_do_not_build_q():
    for _, pieces in imports("_checks"):
        assert not {"projection", "residuals"} & set(pieces), pieces


def test_private_attributes_stay_within_their_part():
    def part_of(path):
        return path.relative_to(PACKAGE).parts[0]

    def is_private(name):
        return name[0] == "_" and name[1] != "_" and name != "_replace"

    defined, read = defaultdict(set), []
    for path, tree in modules():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                defined[node.name].add(part_of(path))
            elif isinstance(node, ast.Attribute) and is_private(node.attr):
                if isinstance(node.ctx, ast.Store):
                    defined[node.attr].add(part_of(path))
                elif getattr(node.value, "id", None) != "self":
                    read.append((part_of(path), node.attr))
    assert not [(part, name) for part, name in read if part not in defined[name]]


def test_the_warning_filters_are_left_alone():
    for path, tree in modules():
        called = {getattr(node, "attr", None) for node in ast.walk(tree)}
        assert not called & {"catch_warnings", "simplefilter", "filterwarnings"}, path
