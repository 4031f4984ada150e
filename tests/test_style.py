"""What keeps the code readable: its words, its citations, and the reference of the public names."""

import ast
import inspect
import re
from collections import Counter

import pytest
from conftest import ROOT

import decomp

SOURCES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "decomp").rglob("*.py")}
REFERENCE = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
LISTED = dict(re.findall(r":: decomp\.(\w+)(?:\(\))?\n(?:   :members: (.*))?", REFERENCE))
PUBLIC = [
    *LISTED,
    *(f"{name}.{member}" for name, members in LISTED.items() for member in re.findall(r"\w+", members)),
]


def test_no_two_classes_share_a_name():
    nodes = (node for text in SOURCES.values() for node in ast.walk(ast.parse(text)))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, times in names.items() if times > 1] == []


def test_the_bibliography_is_what_the_docstrings_cite():
    text = " ".join(" ".join(SOURCES.values()).split())
    cited = set(re.findall(r"[(;] ?([A-Z][\w-]+(?: and [A-Z]\w+| et al\.)?, \d{4})(?=[);])", text))
    bibliography = (ROOT / "docs/bibliography.md").read_text(encoding="utf-8")
    assert cited == set(re.findall(r"\*\*(.+?)\.\*\*", bibliography))


def test_the_glossary_points_at_code_that_exists():
    code = " ".join(SOURCES.values())
    for place in re.findall(
        r"`([^`]+)` \|$", (ROOT / "docs/glossary.md").read_text(encoding="utf-8"), re.MULTILINE
    ):
        defined = all(re.search(rf"\b{re.escape(name)}\b", code) for name in place.split("."))
        assert (ROOT / "decomp" / place).exists() if "/" in place else defined, place


def test_the_reference_has_every_public_name():
    assert sorted(LISTED) == sorted(decomp.__all__)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_its_arguments_and_its_result(name):
    named = decomp
    for part in name.split("."):
        named = getattr(named, part)
    text = inspect.getdoc(named)
    assert text
    if callable(named) and not name.startswith("Input"):
        signature = inspect.signature(named)
        documented = re.findall(r"(?m)^    \**(\w+): ", text)
        assert [
            each for each in signature.parameters if each not in ("self", *documented) and each[0] != "_"
        ] == []
        assert inspect.isclass(named) or signature.return_annotation is None or "Returns:" in text
