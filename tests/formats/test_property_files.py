import random

import pytest
from support.mutation import damage_text
from support.samples import EXAMPLES

import smtmdp
from smtmdp.base.errors import command_line
from smtmdp.core.model.model import data_of
from smtmdp.formats.constants import declared_constants, parse_constants
from smtmdp.formats.properties import read_properties
from smtmdp.formats.substitution import standalone


@pytest.fixture
def written_out(write, gameshow):
    def written_out(text, **values):
        file = read_properties(write("a.props", text))
        return standalone(file.properties[-1], file, values, data_of(gameshow)).text

    return written_out


def test_statements_need_no_semicolons_and_may_span_lines(write):
    text = """// "no": P=? [ F a ];
        const int k
        const double p = 0.5 label "a;//" = x=1 &
          y=2
        "one" : Pmax=? [ F // a comment; with a semicolon
            "a" ] P>=1 [ F b ];;
        R{"r"}
          min=? [ C ]
        P>=1 [ F a ]
          & P>=1 [ F b ]
        "two": "one"
        !P>0 [ F (a ];
        multi(P>0 [ F a ],
              P>0 [ F b ])"""
    file = read_properties(write("a.props", text))
    assert [(entry.line, entry.name, entry.text) for entry in file.properties] == [
        (5, "one", 'Pmax=? [ F "a" ]'),
        (6, None, "P>=1 [ F b ]"),
        (7, None, 'R{"r"} min=? [ C ]'),
        (9, None, "P>=1 [ F a ] & P>=1 [ F b ]"),
        (11, "two", '"one"'),
        (12, None, "!P>0 [ F (a ]"),
        (13, None, "multi(P>0 [ F a ], P>0 [ F b ])"),
    ]
    assert (file.open, file.definitions, file.labels) == ({"k": "int"}, {"p": "0.5"}, {"a;//": "x=1 & y=2"})


@pytest.mark.parametrize(
    ("text", "values", "query"),
    [
        ("const k = 1+j; const j; P>0 [ F<=k kk*k=j ]", {"j": "-2"}, "P>0 [ F<=(1+(-2)) kk*(1+(-2))=(-2) ]"),
        ('P>p [ F "p" ] // p', {"p": "1/2"}, 'P>(1/2) [ F "p" ]'),
        ('formula f = b; label "l" = f; P>0 [ F"l" ]', {}, "P>0 [ F(b) ]"),
        ("P>0 [ F x=2k ]", {"k": "5"}, "P>0 [ F x=2(5) ]"),
        ('label "r" = a|b; R{"r"}<1 [ !"r" U hoa("r") ]', {}, 'R{"r"}<1 [ !(a|b) U hoa("r") ]'),
        ('"a": P>0 [ F x ]; "b": "a"; multi("a", "b")', {}, "multi(P>0 [ F x ], P>0 [ F x ])"),
        ('const unused; "bike": P>0 [ F "bike" ]', {}, 'P>0 [ F "bike" ]'),
    ],
)
def test_definitions_are_written_out_on_tokens(written_out, text, values, query):
    assert written_out(text, **values) == query


@pytest.mark.parametrize(
    ("text", "values", "words"),
    [
        ("const k; P>0 [ F<=k a ]", {}, "k has no value; give --const k="),
        ("const k; P>0 [ F<=k a ]", {"k": "0.5"}, "of type int"),
        ("const bool k; P>0 [ F k ]", {"k": "1"}, "of type bool"),
        ("const a = b; const b = a; P>a [ F x ]", {}, "a is defined in terms of itself"),
        ('label "bike" = true; P>0 [ F "bike" ]', {}, 'the model has a label "bike" too'),
        ("P>0 [ F a ]", {"F": "1"}, "F already means something in the query language"),
        ("const a = 1;\nformula a = 2;", {}, "line 2: a is declared on line 1 too"),
        ("\nlabel goal = x=1;", {}, "line 2: cannot read 'label goal"),
        ("".join(f"const a{i} = a{i + 1}*a{i + 1};" for i in range(60)) + "P>a0 [ F x ]", {}, "past the limit"),
    ],
)
def test_faults_are_named(written_out, text, values, words):
    with pytest.raises(smtmdp.InputError, match=words):
        written_out(text, **values)


def test_ranges_are_exact():
    assert parse_constants("N=8:2:13, p=0.1:0.1:0.3,q=1/3:1/3:1,b=True,k=-1:0") == {
        "N": ["8", "10", "12"],
        "p": ["0.1", "0.2", "0.3"],
        "q": ["1/3", "2/3", "1"],
        "b": ["true"],
        "k": ["-1", "0"],
    }


@pytest.mark.parametrize(
    "text", ["N", "N=1,N=2", "N=3:1", "N=1:0:2", "N=1:1:1:1", "N=1:", "N=0:1e9", "a=1:999,b=1:999"]
)
def test_bad_constants_are_refused(text):
    with command_line(), pytest.raises(smtmdp.InputError, match="--const"):
        parse_constants(text)


def test_a_model_s_constants_are_found(write):
    prism = write("m.prism", "const N; // const k;\nconst double\n p = 1; const int_max; rate r;")
    assert declared_constants(prism) == {"N", "p", "int_max", "r"}
    assert declared_constants(write("m.jani", {"constants": [{"name": "T"}]})) == {"T"}


def test_a_damaged_file_gets_answers_or_clear_errors(cli, write):
    generator, text = random.Random(5), (EXAMPLES / "gameshow.props").read_text()
    paths = (write("a.props", damage_text(text, generator)) for _ in range(60))
    assert {cli("solve", EXAMPLES / "gameshow.json", path, "--const", "p=1/2").status for path in paths} == {0, 2}
