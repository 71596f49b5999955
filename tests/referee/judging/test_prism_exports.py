"""`validate` on each type of PRISM's `-exportstrat`.

The samples are from `prism errand.prism -explicit -pf QUERY -exportstrat FILE:type=TYPE`. The `restricted` ones add
`mode=restrict,reach=true`, and the `numbered` one `states=false`.
"""

import random
from fractions import Fraction
from pathlib import Path

import pytest
from support.mutation import damage_text

import smtmdp

SAMPLES = Path(__file__).parent / "prism"
FILES = sorted(path for path in SAMPLES.iterdir() if path.suffix != ".prism")
QUERIES = {
    "reach": ('Pmax=? [ F "b" ]', Fraction(1, 2)),
    "bounded": ('Pmax=? [ F<=3 "a" | "b" ]', Fraction(26, 27)),
    "ordered": ('Pmax=? [ F ("a" & (F "b")) ]', Fraction(1, 2)),
}
TWINS = "module m s : [0..2]; [{0}] s=0 -> (s'=1); [{0}] s=0 -> (s'=2); [] s>0 -> true; endmodule"


@pytest.fixture(scope="module")
def errand():
    return smtmdp.load(SAMPLES / "errand.prism")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_each_export_has_the_value_that_prism_reports(errand, path):
    query, value = QUERIES[path.name.split(".")[0]]
    judged = smtmdp.validate(errand, query, path)
    assert judged.valid and judged.probabilities == [value]


@pytest.mark.parametrize(
    ("name", "old", "new", "value"),
    [
        ("reach.indices", "2=1", "2=2", 0),
        ("bounded.actions", "(1,false),2=left", "(1,false),2=right", Fraction(17, 18)),
        ("ordered.indices", "2,1=1", "2,1=2", 0),
    ],
)
def test_a_changed_choice_changes_the_value(errand, write, name, old, new, value):
    changed = write("s.txt", (SAMPLES / name).read_text().replace(old, new))
    judged = smtmdp.validate(errand, QUERIES[name.split(".")[0]][0], changed)
    assert not judged.valid and judged.probabilities == [value]


@pytest.mark.parametrize("action", ["", "go"])
def test_only_indices_tell_choices_with_one_name_apart(write, action):
    model, query = smtmdp.load(write("m.prism", TWINS.format(action))), "Pmax=? [ F s=2 ]"
    assert smtmdp.validate(model, query, write("s", "0=1")).valid
    assert not smtmdp.validate(model, query, write("s", "0=0")).valid
    for text in (f"(0)={action}", f"3 4\n0 1 1 {action}\n0 2 1 {action}\n1 1 1\n2 2 1\n"):
        with pytest.raises(smtmdp.InputError, match=r"ambiguous.*type=indices"):
            smtmdp.validate(model, query, write("s", text))


def test_indices_skip_a_repeated_choice_and_refuse_crossed_commands(write):
    repeated = TWINS.format("go").replace("[go]", "[go] s=0 -> (s'=1); [go]", 1)
    assert smtmdp.validate(smtmdp.load(write("m.prism", repeated)), "Pmax=? [ F s=2 ]", write("s", "0=1")).valid
    crossed = smtmdp.load(write("m.prism", TWINS.format("go") + " module n = m [s=t] endmodule"))
    with pytest.raises(smtmdp.InputError, match="index 1 is ambiguous"):
        smtmdp.validate(crossed, "Pmax=? [ F s=2 & t=1 ]", write("s", "0=1"))


def test_a_memory_that_the_query_does_not_explain_is_refused(errand):
    with pytest.raises(smtmdp.InputError, match=r"how its memory changes.*type=dot"):
        smtmdp.validate(errand, 'P=? [ F "b" ]', SAMPLES / "ordered.indices")


def test_nodes_that_could_be_either_state_are_refused(write):
    text = (
        "module m s : [0..4]; [go] s=0 -> 0.5:(s'=1) + 0.5:(s'=2); [a] s=1|s=2 -> (s'=s+2); [b] s>0 -> true; endmodule"
    )
    chain = "4 5\n0 1 0.5 go\n0 2 0.5 go\n1 3 1 a\n2 2 1 b\n3 3 1 b\n"
    model, path = smtmdp.load(write("m.prism", text)), write("s.tra", chain)
    assert smtmdp.validate(model, "P=? [ F s=3 ]", path).probabilities == [Fraction(1, 2)]
    with pytest.raises(smtmdp.InputError, match=r"ambiguous.*type=dot"):
        smtmdp.validate(model, "P=? [ F (s=1 & (X s=3)) ]", path)


@pytest.mark.parametrize(
    ("query", "value"), [("Pmin=? [ F s>0 ]", 1), ("Pmax=? [ s=0 U s=3 ]", 0), ("Rmin=? [ F s=3 ]", float("inf"))]
)
def test_a_choice_may_be_left_open_where_all_are_as_good(write, query, value):
    text = (
        "module m s : [0..3]; [a] s=0 -> (s'=1); [b] s=0 -> 0.5:(s'=1) + 0.5:true; [] s=1 -> 0.5:(s'=2) + 0.5:(s'=3);"
    )
    model = smtmdp.load(write("m.prism", text + " [] s>1 -> true; endmodule rewards true : 1; endrewards"))
    assert smtmdp.validate(model, query, write("s", "(2)=")).probabilities == [value]
    with pytest.raises(smtmdp.InputError, match="does not say"):
        smtmdp.validate(model, "Rmin=? [ F s=1 ]", write("s", "(2)="))


def test_a_damaged_export_gets_a_verdict_or_a_clear_error(errand, write):
    generator, refused = random.Random(1), 0
    for path in FILES * 12:
        try:
            smtmdp.validate(
                errand, QUERIES[path.name.split(".")[0]][0], write("s", damage_text(path.read_text(), generator))
            )
        except smtmdp.InputError:
            refused += 1
    assert 0 < refused < 12 * len(FILES)
