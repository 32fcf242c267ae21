"""A folder imports only from the layers above it, and reads no other folder's private names."""

import ast
import re

import pytest

from tests.conftest import ROOT

LAYERS = [
    "core",
    "model",
    "jit",
    "backends",
    "io",
    "execution",
    "operations",
    "verify",
    "plot",
    "cli",
]
PACKAGE = ROOT / "gpuhyper"
NAMED_TUPLE_METHODS = {"_replace", "_asdict", "_fields", "_make"}


def folder_of(path):
    """Each operation and each back end is a folder of its own."""
    return path.parent.relative_to(PACKAGE).as_posix()


SOURCES = [(folder_of(path), path.name, path.read_text()) for path in PACKAGE.glob("*/**/*.py")]


def imported(tree):
    """Dotted names, from inside functions and from strings given to importlib too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = "gpuhyper.<relative>" if node.level else node.module
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and "import" in ast.unparse(node.func):
            yield from re.findall(r"gpuhyper\.[\w.]+", ast.unparse(node))


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NAMED_TUPLE_METHODS


def defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Attribute | ast.Name) and isinstance(node.ctx, ast.Store):
            yield getattr(node, "attr", None) or node.id


def faults(sources):
    trees = [(folder, file, ast.parse(text)) for folder, file, text in sources]
    names = {}
    for folder, _, tree in trees:
        names.setdefault(folder, set()).update(defined(tree))
    ours = set().union(*names.values())
    for folder, file, tree in trees:
        allowed = LAYERS[: LAYERS.index(folder.split("/")[0]) + 1]
        for name in imported(tree):
            package, *parts = name.split(".")
            if package == "gpuhyper" and (not parts or parts[0] not in allowed):
                yield f"{folder}/{file} imports {name}"
            elif package == "gpuhyper" and any(map(is_private, parts)):
                yield f"{folder}/{file} imports the private {name}"
        for node in ast.walk(tree):
            is_field = isinstance(node, ast.Attribute) and is_private(node.attr)
            if is_field and node.attr in ours - names[folder]:
                yield f"{folder}/{file} reads {ast.unparse(node)}"


def test_the_package_keeps_to_its_layers():
    assert {folder.split("/")[0] for folder, _, _ in SOURCES} == set(LAYERS)
    assert list(faults(SOURCES)) == []


@pytest.mark.parametrize(
    ("folder", "code"),
    [
        ("model", "from gpuhyper.io.inputs import as_motifs"),
        ("execution", "def f():\n    from gpuhyper.verify import self_test"),
        ("verify", "import gpuhyper"),
        ("io", "from gpuhyper import scan"),
        ("io", "from ..plot import style"),
        ("core", "importlib.import_module(f'gpuhyper.backends.{name}')"),
        ("plot", "from gpuhyper.model.table import _shown"),
        ("plot", "columns = table._columns"),
    ],
)
def test_a_breach_is_found(folder, code):
    table = [source for source in SOURCES if source[:2] == ("model", "table.py")]
    assert len(list(faults([*table, (folder, "new.py", code)]))) == 1


def test_the_operations_are_named_as_their_commands_and_alike_inside():
    from gpuhyper.cli import COMMANDS

    folders = {path.parent for path in PACKAGE.glob("operations/*/__init__.py")}
    assert {folder.name for folder in folders} <= set(COMMANDS)
    assert all((folder / "job.py").exists() for folder in folders)
