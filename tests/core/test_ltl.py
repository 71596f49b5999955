import copy
import random

import pytest
from support.samples import GAMESHOW, answer, needs, small_model

import smtmdp
from smtmdp.referee.crosschecking.instances import random_model

pytestmark = needs("spot")
FORMS = ['F "calm"', 'G "calm"', '"calm" U "t0"', 'G F "calm"', 'F G "calm"', 'F<=2 "calm"', 'G<=2 !"t1"', '"calm"']
PARITY = '((G F "p3") => (G F "p4")) & ((G F "p1") => (G F ("p2" | "p3" | "p4")))'


def frontier(model, *formulas):
    sure = "".join(f"A [ {formula} ], " for formula in formulas)
    result = smtmdp.solve(model, f'multi({sure}Pmax=? [ F "t0" ], Pmax=? [ F "t1" ])', engine="sparse")
    assert answer(smtmdp.check(model, result.certificate)) == answer(result)
    return answer(result, ("verdict", "vertices", "boundary")), result.to_dict()["relies_on"]


@pytest.mark.parametrize("seed", range(30))
def test_built_in_forms_and_their_conjunctions_agree_with_spot(seed):
    generator = random.Random(seed)
    document = random_model(generator, 2) | {"labels": [f"p{k}" for k in range(5)]}
    for state in document["states"].values():
        state["labels"].append(f"p{state['priority']}")
    model = smtmdp.from_dict(document)
    pairs = [(form, form) for form in FORMS] + [("parity", PARITY), ('parity("p0", "p1", "p2", "p3")', PARITY)]
    for chosen in [[pair] for pair in pairs] + [[pairs[8], *generator.sample(pairs[3:5] + pairs[:1], 2)]]:
        conjunction = " & ".join(f"({ltl})" for _, ltl in chosen)
        ours, theirs = frontier(model, *(form for form, _ in chosen)), frontier(model, f"({conjunction}) | (G F false)")
        assert (ours[0], ours[1], theirs[1]) == (theirs[0], [], ["Spot"]), chosen


ACCEPTANCE = {  # Each says "a recurs", with the colours for a and for the rest.
    "parity max even 3": ("3 Inf(2) | (Fin(1) & Inf(0))", 2, 1),
    "parity max odd 2": ("2 Inf(1) | Fin(0)", 1, 0),
    "parity min even 2": ("2 Inf(0) | Fin(1)", 0, 1),
    "parity min odd 3": ("3 Fin(0) & (Inf(1) | Fin(2))", 1, 2),
}


def hoa(name, on_states, label="calm"):
    condition, good, bad = ACCEPTANCE[name]
    body = f"State: 0\n[0] 0 {{{good}}}\n[!0] 0 {{{bad}}}"
    if on_states:
        body = f"State: 0 {{{bad}}}\n[0] 1\n[!0] 0\nState: 1 {{{good}}}\n[0] 1\n[!0] 0"
    return f'HOA: v1\nStart: 0\nAP: 1 "{label}"\nacc-name: {name}\nAcceptance: {condition}\n--BODY--\n{body}\n--END--\n'


@pytest.mark.parametrize("on_states", [True, False])
@pytest.mark.parametrize("name", ACCEPTANCE)
def test_all_parity_conventions_are_read(write, name, on_states):
    path = write("recurs.hoa", hoa(name, on_states).replace("\n", "\r\n").encode("utf-16"))
    verdicts = set()
    for seed in range(12):
        model = smtmdp.from_dict(random_model(random.Random(seed), 2))
        expected, _ = frontier(model, 'G F "calm"')
        assert frontier(model, f'hoa("{path}")')[0] == expected
        verdicts.add(expected["verdict"])
    assert verdicts == {True, False}


def test_a_nondeterministic_incomplete_automaton_means_its_language(write):
    text = 'HOA: v1\nStart: 0\nAP: 1 "calm"\nAcceptance: 1 Inf(0)\n--BODY--\n'
    text += "State: 0\n[t] 0\n[0] 1\nState: 1 {0}\n[0] 1\n--END--"
    for seed in range(12):
        model = smtmdp.from_dict(random_model(random.Random(seed), 2))
        assert frontier(model, f'hoa("{write("a.hoa", text)}")')[0] == frontier(model, 'F G "calm"')[0]


def test_an_automaton_for_another_language_is_rejected(gameshow):
    easy = smtmdp.solve(gameshow, 'multi(A [ (G F "over") | (G F true) ], P>=1 [ F "bike" ])')
    assert easy.verdict
    with pytest.raises(smtmdp.InvalidCertificate, match="another language"):
        smtmdp.check(gameshow, easy.certificate | {"query": 'multi(A [ G X F "over" ], P>=1 [ F "bike" ])'})


def test_a_nondeterministic_automaton_for_the_right_language_is_rejected(gameshow):
    document = copy.deepcopy(smtmdp.solve(gameshow, 'multi(A [ G X F "over" ])').certificate)
    automaton = document["automata"][0]
    automaton["priorities"].append(1)
    automaton["edges"].append([[[], len(automaton["edges"])]])
    automaton["edges"][0].append([[], len(automaton["edges"]) - 1])
    with pytest.raises(smtmdp.InvalidCertificate, match="not deterministic"):
        smtmdp.check(gameshow, document)


def test_user_text_never_becomes_a_command(cli, write, tmp_path):
    assert "no such HOA file" in cli("solve", GAMESHOW, 'multi(A [ hoa("touch ran |") ])').err
    write("touch ran |", hoa("parity min even 2", False, "over"))
    write("b.hoa", hoa("parity min even 2", False, "over") + "; touch ran |")
    assert cli("solve", GAMESHOW, 'multi(A [ hoa("touch ran |") ])').status == 0
    assert cli("solve", GAMESHOW, 'multi(A [ hoa("b.hoa") ])').status == 2
    model = small_model(s=(0, ['Goal" | "x'], {"a": {"s": 1}}))
    assert smtmdp.solve(model, r'multi(A [ X "Goal\" | \"x" ])').verdict
    assert not (tmp_path / "ran").exists()


def test_check_says_that_it_relies_on_spot(cli):
    cli("solve", GAMESHOW, 'multi(A [ G X F "over" ])', "--certificate", "c.json")
    assert "relies on Spot" in cli("check", GAMESHOW, "c.json").out


def test_an_operator_that_covers_a_conjunction_gets_a_warning(gameshow):
    with pytest.warns(smtmdp.SmtmdpWarning, match="covers all that follows"):
        assert smtmdp.solve(gameshow, 'multi(A [ F "over" & G "over" ])').verdict
