import random
from fractions import Fraction

import pytest
from support.mutation import damage_text
from support.samples import EXAMPLES, PARETO, YES, answer, small_model

import smtmdp

COUNTER = smtmdp.from_dict(
    {
        "initial": "0",
        "definitions": {"N": "3", "last": "x=N", "loop": "loop+1"},
        "states": {
            str(x): {
                "variables": {"x": x, "odd": x % 2 == 1},
                "actions": {"flip": {str(min(x + 1, 3)): "1/2", "4": "1/2"}},
            }
            for x in range(4)
        }
        | {"4": {"variables": {"x": -1, "odd": False}, "labels": ['a "b" é'], "actions": {"stay": {"4": 1}}}},
    }
)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("F x=2", "1/4"),
        ("F last", "1/8"),
        ("F x>0 & !odd", "1/4"),
        ("F !x<3", "1/8"),
        ("F 1+2*x=7", "1/8"),
        ("F x-1-1=1", "1/8"),
        ("F x/2=1.5", "1/8"),
        ("F mod(x,2)=0 & x>0", "1/4"),
        ("F max(x,0,-2)=floor(5/2)", "1/4"),
        ("F x^2=pow(2,2) | false", "1/4"),
        ("F (x=0 ? 0 : 6/x)=2", "1/8"),
        ("F x!=0 & 6/x=3", "1/4"),
        ("F (x>0 ? 6/x=3 : false)", "1/4"),
        ("F -(x^2)=-4", "1/4"),
        ("F round(x/2)=func(floor,log(5,2))", "1/8"),
        ("F x>0 & pow(x,0.5)>1.5", "1/8"),
        ("F 6/x=3 & x!=0", "1/4"),
        ("F mod(x,-2)=-1 & x*2^70>2^71", "1/8"),
        ("F odd=(x>2) & x>0", "1/4"),
        ("F x>0 & (odd => x=3) & (odd <=> true)", "1/8"),
        (r'F<=1 "a \"b\" é"', "1/2"),
        ('F<=(N-1) "a \\"b\\" e\u0301"', "3/4"),
        ("F<=0 x=0", "1"),
        ("F<=N last", "1/8"),
        ("F<=2 last", "0"),
        ("x<2 U x=3", "0"),
        ("x>=0 U<=2 x=2", "1/4"),
        ("G x<2", "3/4"),
        ("G<=1 x>=0", "1/2"),
        ("!(F x=1)", "1/2"),
        ("x=0", "1"),
        ("odd", "0"),
    ],
)
def test_a_path_has_its_probability(path, value):
    for operator in ("P", "Pmax", "Pmin"):
        assert smtmdp.solve(COUNTER, f"{operator}=? [ {path} ]").values == [Fraction(value)]


@pytest.mark.parametrize(
    ("query", "verdict"),
    [
        ('P>=2/3 [ F "bike" ]', False),
        ('multi(P>=2/3 [ F "bike" ])', True),
        ('P>=1/3 [ F "board" ]', True),
        ('P>1/3 [ F "board" ]', False),
        ('P<=1 [ F "bike" ]', True),
        ('P<1 [ F "bike" ]', False),
        ('"named": multi(P>=1-0.5 [F"bike"],P>=5e-1[F"board"]); // a comment', True),
        ("multi()", True),
        ('multi(A [ F<=3 "over" ], P>2/3 [ F "bike" ])', False),
        ('multi(A [ F<=4 "over" ], P>2/3 [ F "bike" ])', True),
        ('multi(A [ G !"bike" ], A [ F "over" ], P>=1 [ F "board" ])', True),
        ('multi(A [ (G !"board") & (F "over") ])', False),
        ('multi(A [ parity(true, !"over") & parity ], P>=1 [ F "bike" ])', False),
        ('multi(A [ parity(false, "over", "board") ], P>1/3 [ F "bike" ])', False),
        ('multi(A [ "over" ])', False),
    ],
)
def test_a_query_has_its_verdict(gameshow, query, verdict):
    assert smtmdp.solve(gameshow, query).verdict == verdict


@pytest.mark.parametrize("name", ["broken", "spin"])
def test_a_variable_or_formula_in_quotes_is_told_apart_from_a_label(name):
    with pytest.raises(smtmdp.QueryError, match=f"the model has {name}, without quotes"):
        smtmdp.solve(smtmdp.load(EXAMPLES / "robot.prism"), f'Pmax=? [ F "{name}" ]')


@pytest.mark.parametrize(
    ("query", "column", "words"),
    [
        ('multi(P>=1/2 [ F "bike" ]', 26, "expected ',' or ')', but the query ends"),
        ('multi(P>=1/2 [ F "bke" ])', 18, 'unknown label "bke"; did you mean "bike"?'),
        ("Pmax=? [ F bike ]", 12, "a label needs double quotes"),
        ("Pmax=? [ F “bike” ]", 12, "straight double quotes"),
        ('Pmax=? [ F "bike ]', 12, "never closed"),
        ('multi(P>=50 [ F "bike" ])', 10, "between 0 and 1"),
        ('multi(P>=1/0 [ F "bike" ])', 10, "division by zero"),
        ('Rmax=? [ F "over" ]', 1, "the model has no rewards"),
        ('Smax=? [ F "over" ]', 10, "takes a condition"),
        ('multi(Pmax<=1/2 [ F "over" ])', 7, "write P<="),
        ('Pmax=? [ F P=? [ F "over" ] ]', 12, "Markov chain"),
        ('P=? [ F "over" ]', 1, "Markov chain"),
        ('multi(E [ F "over" ])', 7, "inside multi"),
        ('multi(A [ GF "over" ])', 11, "write 'G F'"),
        ('Pmax=? [ F[3,2] "over" ]', 10, "leaves no step"),
        ('Pmax=? [ F<=1.5 "over" ]', 13, "whole number"),
        ('Pmax=? [ F "bike" | 1/0=1 ]', 12, 'no exact value in state "start"'),
        ("Pmax=? [ F 1+1 ]", 12, "expected a condition"),
        ("multi(A [ F parity ])", 13, "stand alone"),
        ("multi(" + 'Pmax=? [ F "bike" ], ' * 4 + 'Pmax=? [ F "bike" ])', 1, "at most 4"),
    ],
)
def test_an_error_points_at_its_column(gameshow, query, column, words):
    with pytest.raises(smtmdp.QueryError) as caught:
        smtmdp.solve(gameshow, query)
    first, _, caret = str(caught.value).split("\n")
    assert first.startswith(f"query, column {column}: ") and words in first
    assert caret == " " * (column + 1) + "^"


def test_definitions_and_priorities_must_exist():
    with pytest.raises(smtmdp.QueryError, match="defined in terms of itself"):
        smtmdp.solve(COUNTER, "Pmax=? [ F loop=1 ]")
    with pytest.raises(smtmdp.QueryError, match="no priorities"):
        smtmdp.solve(COUNTER, "multi(A [ parity ])")


def test_only_a_sure_objective_with_safety_is_limited_to_finite_memory(gameshow):
    def scope(terms):
        return smtmdp.solve(gameshow, f"multi({terms})").to_dict()["strategies"]

    assert scope('A [ parity ], P<=1/2 [ F "bike" ]') == scope('A [ parity ], Pmax=? [ G !"bike" ]') == "finite-memory"
    assert scope('P<=1/2 [ F "bike" ]') == scope('A [ parity ], P<=1/2 [ F<=3 "bike" ]') == "all"


def test_sink_targets_do_not_grow_the_arena(gameshow):
    assert smtmdp.solve(gameshow, YES)._checked.arena.size == len(gameshow)


def test_a_conjunction_can_need_memory():
    rooms = {name: (0, [name], {"back": {"s": 1}}) for name in "abc"}
    model = small_model(s=(0, [], {name: {name: 1} for name in "abc"}), **rooms)
    visits = 'A [ G F "a" ], A [ G F "b" ]'
    assert answer(smtmdp.solve(model, f'multi({visits}, A [ F G !"c" ], P>=1 [ F "c" ])')) == {"verdict": True}
    assert answer(smtmdp.solve(model, f'multi({visits}, A [ F G !"b" ])')) == {"verdict": False}


@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
def test_a_damaged_query_gets_an_answer_or_a_clear_error(gameshow):
    generator, outcomes = random.Random(1), set()
    seeds = [
        (gameshow, YES),
        (gameshow, PARETO),
        (COUNTER, "multi(A [ G (x<N ? true : odd) ], Pmin=? [ x>=0 U<=(N-1) mod(x,2)^1=1 ])"),
    ]
    for model, query in seeds * 700:
        try:
            outcomes.add(smtmdp.solve(model, damage_text(query, generator), engine="sparse").verdict)
        except smtmdp.InputError as error:
            outcomes.add(type(error))
    assert outcomes >= {True, smtmdp.QueryError, smtmdp.LimitExceeded}


@pytest.mark.parametrize("condition", ["-x^2=4", "!(x=2 => odd => false) | x=2 & 2^x^0=2"])
def test_what_tools_group_differently_follows_prism_with_a_warning(condition):
    with pytest.warns(smtmdp.SmtmdpWarning, match="as in PRISM"):
        assert smtmdp.solve(COUNTER, f"Pmax=? [ F {condition} ]").values == [Fraction(1, 4)]


def test_parity_may_be_negated_any_number_of_times(gameshow):
    queries = ["A [ parity ]", "A [ !!parity ]", "E [ parity ]", "E [ !parity ]", "multi(A [ !parity ])"]
    assert [smtmdp.solve(gameshow, query).verdict for query in queries] == [False, False, True, True, False]


def test_a_variable_named_parity_is_the_variable_except_where_it_never_was():
    state = {"priority": 0, "variables": {"parity": False}, "actions": {"stay": {"s": 1}}}
    model = smtmdp.from_dict({"initial": "s", "states": {"s": state}})
    queries = ["A [ parity ]", "E [ parity ]", "P>0 [ parity ]", "P<1 [ !parity ]", "multi(A [ parity=true ])"]
    assert not any(smtmdp.solve(model, query).verdict for query in queries)
    with pytest.warns(smtmdp.SmtmdpWarning, match="about the priorities"):
        assert smtmdp.solve(model, "multi(A [ parity ])").verdict
