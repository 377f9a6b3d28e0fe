"""The manual's code runs, its links lead somewhere, and the docstrings' examples hold."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import pytest

from sparseqp.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_CODE = [page for page in PAGES if "```python" in page.read_text()]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.glob("sparseqp/**/*.py"))
    if re.search(r"^ *>>> ", path.read_text(), re.MULTILINE)
]


@pytest.fixture
def in_scratch_folder(tmp_path, monkeypatch):
    (tmp_path / "datasets").symlink_to(ROOT / "datasets")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("in_scratch_folder")
@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_code_runs(page):
    names = {"__name__": "__main__"}
    for block in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(compile(block, page.name, "exec"), names)


@pytest.mark.usefixtures("in_scratch_folder")
@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_hold(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted
    assert not failed


@pytest.mark.usefixtures("in_scratch_folder")
def test_the_commands_of_the_common_tasks_run():
    commands = re.findall(r"^sparseqp (.*)", (ROOT / "docs/tasks.md").read_text(), re.MULTILINE)
    assert commands
    assert [command for command in commands if main(shlex.split(command))] == []


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("package", ["sparseqp", "sparseqp.flow", "sparseqp.complementarity"])
def test_the_interface_page_lists_every_public_name(package):
    words = set(re.findall(r"\w+", (ROOT / "docs/interface.md").read_text()))
    assert set(importlib.import_module(package).__all__) - words == set()
