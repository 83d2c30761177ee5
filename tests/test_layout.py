"""Imports point only at earlier parts, and at no private module of a dependency."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import sphericity_sklearn

PACKAGE = Path(sphericity_sklearn.__file__).parent
BASICS = {"_typing", "exceptions", "_parallel", "_linalg"}
MAY_IMPORT = {
    **dict.fromkeys(BASICS, BASICS),
    "datasets": set(),
    "_checks": BASICS,
    "scorers": BASICS | {"_checks", "datasets"},
    "inference": BASICS | {"_checks"},
    "_support": BASICS | {"_checks"},
    "_counts": BASICS | {"_checks"},
    "_selector": BASICS
    | {"_checks", "_support", "_score_tests", "scorers", "inference"},
    "_score_tests": BASICS | {"_checks", "scorers", "inference"},
    "reporting": BASICS
    | {"_checks", "scorers", "inference", "_selector", "_score_tests"},
}


def imports():
    """Yield the part that imports, and the dotted pieces of what it imports."""
    for path in PACKAGE.rglob("*.py"):
        pieces = path.relative_to(PACKAGE.parent).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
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
