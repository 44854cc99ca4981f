"""Runs the examples of the README and the docs, and follows their links."""

import os
import re
import sys
from pathlib import Path

import pytest
from jobs import ROOT, python, run

import vede
from vede.algorithms.catalogue import CATALOGUE

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(?:# (\S+\.\w+)\n)?(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(sh|python)", p.read_text())], ids=lambda p: p.name
)
def test_examples_run(page):
    Path("examples").symlink_to(ROOT / "examples")
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for language, name, text in BLOCK.findall(page.read_text()):
        if name:
            Path(name).write_text(text)
        elif language == "python":
            python("-c", text)
        elif language == "sh":
            run(["bash", "-ec", text], env=path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / (target or page.name)
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_and_algorithm_is_documented():
    api, algorithms = ((ROOT / f"docs/{name}.md").read_text() for name in ("api", "algorithms"))
    assert [name for name in vede.__all__ if f"`{name}" not in api or not hasattr(vede, name)] == []
    assert [name for name in CATALOGUE if f"`{name}`" not in algorithms] == []
