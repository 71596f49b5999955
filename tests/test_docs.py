"""The manual's examples run, and say what the program says."""

import doctest
import json
import re
import shlex
import subprocess
import sys

import pytest
from support.samples import EXAMPLES, ROOT, YES, needs

import smtmdp
from smtmdp.base.limits import DEFAULTS
from smtmdp.core.model import builders, exploring

PAGES = [
    ROOT / "README.md",
    *(page for folder in ("docs", "encodings", "examples") for page in sorted((ROOT / folder).glob("*.md"))),
]


def blocks(language):
    found = [
        (page, block)
        for page in PAGES
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    ]
    return [pytest.param(block, id=page.name) for page, block in found]


@pytest.mark.parametrize("block", blocks("python"))
def test_python_examples_hold(block, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert "assert" in block
    if "stormpy" in block:
        pytest.importorskip("stormpy")
    exec(block, {})


@needs("matplotlib")
@pytest.mark.parametrize("block", blocks("console"))
def test_console_examples_print_what_they_show(block, cli, tmp_path):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    for command, shown in re.findall(r"^\$ smtmdp (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
        run = cli(*shlex.split(command))
        assert run.out == shown if shown else run.status == 0


def test_json_examples_are_valid(gameshow):
    model, certificate, strategy = (
        json.loads(re.search(r"```json\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)[1])
        for page in ("models.md", "certificate-format.md", "strategies.md")
    )
    assert len(smtmdp.load(model)) == 3 and smtmdp.check(gameshow, certificate).verdict
    assert smtmdp.validate(gameshow, YES, strategy).valid
    assert doctest.testmod(builders) == (0, 5) and doctest.testmod(exploring) == (0, 2)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_manual_lists_every_public_name_and_limit():
    manual = "".join(page.read_text() for page in PAGES)
    assert [name for name in smtmdp.__all__ if not (getattr(smtmdp, name).__doc__ and f"`{name}" in manual)] == []
    assert all(f"| `{name}` | {value:,} |" in manual for name, value in DEFAULTS.items())


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("audit_published_algorithms.py", "order a, b: (1/2, 1/2); certified: no optimum. WRONG"),
        ("paper_figures.py", "(1/3, 1), (2/3, 2/3)"),
    ],
)
def test_example_scripts(script, words):
    assert (
        words in subprocess.run([sys.executable, EXAMPLES / script], capture_output=True, text=True, check=True).stdout
    )
