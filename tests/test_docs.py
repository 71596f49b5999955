"""The manual's examples run, and say what the program says."""

import doctest
import json
import re
import shlex
import subprocess
import sys
from importlib.util import find_spec

import pytest
from support.samples import EXAMPLES, ROOT, YES, needs

import smtmdp
from smtmdp.base.limits import DEFAULTS

PAGES = [
    ROOT / "README.md",
    *(page for folder in ("docs", "encodings", "examples") for page in sorted((ROOT / folder).glob("*.md"))),
]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty working folder but for `examples`."""
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)


def blocks(page, languages):
    return re.findall(rf"```({languages})\n(.*?)```", page.read_text(), re.DOTALL)


def run_console(block, cli):
    """A command that shows no output must succeed. In output that is shown, `...` stands for any text."""
    for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
        program, *words = shlex.split(command)
        if program != "smtmdp":
            subprocess.run(command, shell=True, check=True)
        elif find_spec("matplotlib") or not any(word.endswith(".png") for word in words):
            run = cli(*words)
            if shown:
                assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), run.out, re.DOTALL), run.out
            else:
                assert run.status == 0, run.err


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console|python")], ids=lambda page: page.name)
def test_a_pages_examples_run_in_order_and_print_what_they_show(page, cli, scratch):
    for language, block in blocks(page, "console|python"):
        if language == "console":
            run_console(block, cli)
        else:
            assert "assert" in block
            exec(block, {})


@pytest.mark.parametrize(("page", "file"), [("README.md", "commuter.prism"), ("docs/tutorial.md", "robot.prism")])
def test_the_models_that_are_shown_are_the_examples(page, file):
    assert blocks(ROOT / page, "prism") == [("prism", (EXAMPLES / file).read_text())]


def test_the_demo_asks_what_the_readme_does():
    query = re.search(r"^QUERY := (.*)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1]
    assert f"$ smtmdp solve examples/commuter.prism '{query}'" in PAGES[0].read_text()


@needs("matplotlib")
def test_a_script_draws_every_picture_that_is_shown(tmp_path):
    subprocess.run([sys.executable, EXAMPLES / "write_pictures.py", tmp_path], check=True)
    shown = [page.parent / source for page in PAGES for source in re.findall(r'<img src="(.*?)"', page.read_text())]
    assert sorted(shown) == sorted((ROOT / "docs/pictures").iterdir())
    assert {path.name for path in shown} == {path.name for path in tmp_path.iterdir()}


def test_every_page_and_example_is_listed():
    assert [page for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in PAGES[0].read_text()] == []
    listing = (EXAMPLES / "README.md").read_text() + "`README.md`"
    assert [path for path in EXAMPLES.glob("*.*") if f"`{path.name}`" not in listing] == []


def test_json_examples_are_valid(gameshow):
    model, certificate, strategy = (
        json.loads(re.search(r"```json\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)[1])
        for page in ("models.md", "certificate-format.md", "strategies.md")
    )
    assert len(smtmdp.load(model)) == 3 and smtmdp.check(gameshow, certificate).verdict
    assert smtmdp.validate(gameshow, YES, strategy).valid


@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
@pytest.mark.parametrize("name", smtmdp.__all__)
def test_every_public_name_has_an_example_that_runs(name, scratch):
    if name == "draw":
        pytest.importorskip("matplotlib")
    subject, runner = getattr(smtmdp, name), doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(subject, name):
        runner.run(example)
    assert runner.tries and not runner.failures
    members = vars(subject) if isinstance(subject, type) else {}
    assert [key for key, member in members.items() if not key.startswith("_") and not member.__doc__] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_manual_lists_every_public_name_and_limit():
    manual = "".join(page.read_text() for page in PAGES)
    assert [name for name in smtmdp.__all__ if f"`{name}" not in manual] == []
    assert all(f"| `{name}` | {value:,} |" in manual for name, value in DEFAULTS.items())


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("audit_published_algorithms.py", "order a, b: (1/2, 1/2); certified: no optimum. WRONG"),
        ("paper_figures.py", "(1/3, 1), (2/3, 2/3)"),
        ("play_strategy.py", "With a quota, it rolls red and at last gives up."),
        pytest.param("storm_scheduler.py", "valid: True", marks=needs("stormpy")),
    ],
)
def test_example_scripts(script, words):
    assert (
        words in subprocess.run([sys.executable, EXAMPLES / script], capture_output=True, text=True, check=True).stdout
    )
