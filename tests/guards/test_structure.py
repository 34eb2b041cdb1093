"""The source has no import cycles, and no module uses the private names of another."""

import ast
from pathlib import Path

import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

ROOT = Path(__file__).resolve().parents[2]

# Named tuples put an underscore on their public methods, and `os._exit` is documented.
PUBLIC_DESPITE_UNDERSCORE = {"_asdict", "_field_defaults", "_fields", "_make", "_replace", "_exit"}


def read_modules(*packages):
    """Each module's syntax tree by name. A package is `name.__init__`, with its stub's imports."""
    modules = {}
    for package in packages:
        for path in sorted([*package.rglob("*.py"), *package.rglob("*.pyi")]):
            name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
            modules[name + ("_stub" if path.suffix == ".pyi" else "")] = ast.parse(
                path.read_bytes()
            )
    return modules


def run_time_nodes(node):
    yield node
    if isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
        children = node.body if isinstance(node.test, ast.UnaryOp) else node.orelse
    else:
        children = ast.iter_child_nodes(node)
    for child in children:
        yield from run_time_nodes(child)


def imported_paths(name, node):
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        package = name.split(".")[: -node.level] if node.level else []
        return [".".join(filter(None, [*package, node.module, each.name])) for each in node.names]
    return []


def defining_module(path, modules):
    """The file that `path` is found in, following names that a stub loads lazily."""
    package, _, last = path.rpartition(".")
    for name in (path, f"{path}.__init__"):
        if name in modules:
            return name
    stub = f"{package}.__init___stub"
    for node in modules[stub].body if stub in modules else ():
        for target in imported_paths(stub, node):
            if target.endswith(f".{last}"):
                return defining_module(target, modules)
    return defining_module(package, modules) if package else None


def modules_in_cycles(modules):
    place = {name: number for number, name in enumerate(modules)}
    edges = {
        (place[name], place[target])
        for name, tree in modules.items()
        if not name.endswith("_stub")
        for node in run_time_nodes(tree)
        for path in imported_paths(name, node)
        if (target := defining_module(path, modules))
    }
    graph = coo_array(([1] * len(edges), tuple(zip(*edges, strict=True))), (len(place),) * 2)
    knot = connected_components(graph, connection="strong")[1].tolist()
    return {name for name in modules if knot.count(knot[place[name]]) > 1}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def foreign_private_names(name, tree):
    """Private names that a module imports, or reads from an object though it never defines them."""
    own, used = set(PUBLIC_DESPITE_UNDERSCORE), set()
    imported = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            own.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            own.add(node.id)
        elif isinstance(node, ast.Attribute) and is_private(node.attr):
            mine = ast.unparse(node.value) in ("self", "cls", "super()")
            (own if mine else used).add(node.attr)
        for path in imported_paths(name, node):
            imported.update(filter(is_private, path.split(".")))
    return (used - own) | imported


@pytest.fixture(scope="module")
def source():
    return read_modules(ROOT / "hhme", *sorted((ROOT / "plugins").glob("hhme_*")))


def test_no_file_is_in_an_import_cycle(source):
    assert sorted(modules_in_cycles(source)) == []


def test_no_module_uses_the_private_names_of_another(source):
    found = {name: foreign_private_names(name, tree) for name, tree in source.items()}
    found["hhme.resources.compiling"].discard("_cache")  # Numba has no public way to set a cache
    assert {name: used for name, used in found.items() if used} == {}


@pytest.mark.parametrize(
    ("text", "cyclic"),
    [
        ("import p.a", True),
        ("def f():\n from p import a", True),
        ("def f():\n from .a import thing", True),
        ("from p import lazy", True),
        ("if TYPE_CHECKING:\n import p.a", False),
        ("if not TYPE_CHECKING:\n import p.a", True),
        ("import p", False),
    ],
)
def test_cycles_are_noticed(text, cyclic):
    texts = {"p.__init__": "", "p.__init___stub": "from .a import lazy", "p.a": "import p.b"}
    modules = {name: ast.parse(code) for name, code in (texts | {"p.b": text}).items()}
    assert modules_in_cycles(modules) == ({"p.a", "p.b"} if cyclic else set())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from p.a import _x", {"_x"}),
        ("model._x = 1", {"_x"}),
        ("def f(self): return self.model._x", {"_x"}),
        ("def f(self, other): return self._x == other._x", set()),
        ("row._replace(a=1).__class__", set()),
    ],
)
def test_private_names_are_noticed(text, expected):
    assert foreign_private_names("p.b", ast.parse(text)) == expected
