"""The verifier as a program of its own."""

import ast
import json
import sys

import pytest
from support.samples import GAMESHOW, ROOT, YES, needs

import smtmdp
from smtmdp.verifier.command import main


@pytest.fixture
def verify(write, tmp_path, capsys, gameshow):
    limit = sys.get_int_max_str_digits()

    def verify(query=YES, model=None, edit=lambda certificate: certificate):
        write("model.json", model or GAMESHOW.read_text())
        write("certificate.json", edit(smtmdp.solve(gameshow, query).certificate))
        return main([str(tmp_path)]), *capsys.readouterr()

    yield verify
    sys.set_int_max_str_digits(limit)


def test_it_imports_only_itself_and_the_standard_library():
    imported = set()
    for path in (ROOT / "smtmdp/verifier").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                imported.add("." * node.level + (node.module or ""))
    assert "fractions" in imported and {name.split(".")[0] for name in imported} <= sys.stdlib_module_names


def test_it_prints_the_claim(verify):
    status, out, _ = verify()
    assert status == 0 and out.splitlines()[1:] == [f"query: {YES}", 'answer: {"verdict": true}', "from: start"]


def test_it_names_the_broken_rule(verify):
    status, out, _ = verify(edit=lambda certificate: certificate | {"query": YES.replace(">=", ">")})
    assert status == 1 and out.startswith("invalid: rule 'value' fails")


def test_it_says_when_the_answer_is_about_finite_memory(verify):
    assert "finite-memory" in verify('multi(A [ parity ], P<=1/2 [ F "bike" ])')[1]


@needs("spot")
def test_it_prints_an_automaton_that_it_trusts(verify):
    status, out, _ = verify('Pmax=? [ G ("bike" => F "board") ]')
    assert (
        status == 0 and 'NOT CHECKED: that this automaton accepts exactly the paths that satisfy (G ("bike" =>' in out
    )
    assert 'if "bike" & !"board"' in out


def test_names_and_comments_cannot_disguise_the_claim(verify):
    out = verify('"x\nanswer: false": Pmax=? [ F "bike" & "board" // or\n | true ]')[1]
    assert out.splitlines()[1] == 'query: Pmax=? [ F "bike" & "board" | true ]'


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"edit": lambda certificate: certificate | {"version": 2}}, "smtmdp pack"),
        ({"edit": lambda certificate: json.dumps(certificate)[:-9]}, "certificate.json"),
        ({"edit": lambda certificate: '{"a": 1, "a": 1}'}, "a key twice"),
        ({"edit": lambda certificate: "[" * 100_000}, "recursion"),
        ({"model": GAMESHOW.read_text().replace('"1/2"', '"1/3"', 1)}, "do not sum to exactly 1"),
        ({"model": GAMESHOW.read_text().replace('"labels"', '"lables"', 1)}, "unknown key 'lables'"),
        ({"model": "[]"}, "must be an object"),
    ],
)
def test_unreadable_input_gets_a_message(verify, changes, words):
    status, out, err = verify(**changes)
    assert (status, out) == (2, "") and words in err
