"""The source keeps to its layers, and no file imports itself through others."""

import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
USE = re.compile(r"^\s*(pub(?:\([a-z]+\))? )?use ([^;]+);", re.MULTILINE)
INLINE_PATH = re.compile(r"\b(?:crate|super)(?:::\w+)+")


def documented_layers():
    """The modules in the order of the table in the architecture's page."""
    table = (ROOT / "docs/architecture.md").read_text().split("| Modules |")[1].split("\n\n")[0]
    return [name for row in table.splitlines()[2:] for name in re.findall(r"`(\w+)`", row.split("|")[1])]


def expand(tree):
    """The paths of a `use` tree such as `a::{b, c::{self, d}}`."""
    innermost = re.search(r"((?:\w+::)+)\{([^{}]*)\}", tree)
    if not innermost:
        return [path.strip().removesuffix("::self") for path in tree.split(",") if path.strip()]
    flat = ", ".join(innermost[1] + item.strip() for item in innermost[2].split(",") if item.strip())
    return expand(tree[: innermost.start()] + flat + tree[innermost.end() :])


class Crate:
    """Which file takes names from which, with re-exports followed to where the name is defined."""

    def __init__(self, sources):
        # Unit tests and comments may name anything.
        self.code = {
            tuple(part for part in Path(name).with_suffix("").parts if part not in ("mod", "lib")): re.sub(
                r"//.*", "", text.split("#[cfg(test)]\nmod tests {")[0]
            )
            for name, text in sources.items()
        }

    def imports(self, module, public):
        trees = (tree for visibility, tree in USE.findall(self.code[module]) if bool(visibility) == public)
        return [path for tree in trees for path in expand(tree)]

    def defining(self, module, path):
        """The module that defines what `path` names in `module`; None for another crate's item."""
        parts = path.split(" as ")[0].split("::")
        if parts[0] not in ("crate", "super", "self") and (*module, parts[0]) not in self.code:
            return None
        for part in parts:
            if part in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[part]
            elif (*module, part) in self.code:
                module = (*module, part)
            else:
                origins = (origin for origin in self.imports(module, True) if re.search(rf"\b{part}$", origin))
                return next((self.defining(module, origin) for origin in origins), module)
        return module

    def graph(self):
        def needs(module):
            body = USE.sub("", self.code[module])
            children = [
                f"self::{path}"
                for path in re.findall(r"(?<![:\w])[a-z_\d]+(?:::\w+)+", body)
                if (*module, path.split("::")[0]) in self.code
            ]
            paths = self.imports(module, False) + INLINE_PATH.findall(body) + children
            return {self.defining(module, path) for path in paths} - {None, module}

        return {module: needs(module) for module in self.code}

    def upward_uses(self, layers):
        rank = {name: place for place, name in enumerate(layers)}
        return sorted(
            f"{'::'.join(module)} uses {'::'.join(used) or 'the root'}"
            for module, needed in self.graph().items()
            if module and module != ("main",)
            for used in needed
            if not used or rank[used[0]] > rank[module[0]]
        )


@pytest.fixture(scope="module")
def crate():
    source = ROOT / "src"
    return Crate({path.relative_to(source): path.read_text() for path in source.rglob("*.rs")})


def test_the_documented_layers_are_the_modules(crate):
    assert sorted(documented_layers()) == sorted({module[0] for module in crate.code if module} - {"main"})


def test_no_module_uses_a_later_layer(crate):
    assert crate.upward_uses(documented_layers()) == []


def test_files_form_no_import_circle(crate):
    order = list(graphlib.TopologicalSorter(crate.graph()).static_order())
    assert len(order) == len(crate.code)


def test_an_upward_use_and_a_circle_are_noticed():
    sources = {
        "lib.rs": "mod low;\nmod high;",
        "low/mod.rs": "mod a;\npub use a::A;",
        "low/a.rs": "pub struct A(crate::high::B);",
        "high/mod.rs": "mod b;\npub use b::B;",
        "high/b.rs": "use crate::{low::{self, A}};\npub struct B(A);",
    }
    faulty = Crate(sources)
    assert faulty.upward_uses(["low", "high"]) == ["low::a uses high::b"]
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(faulty.graph()).prepare()
