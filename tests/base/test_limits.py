import gzip

import pytest
from support.samples import GAMESHOW, QUOTA, YES

import smtmdp

DEEP = "Pmax=? [ F " + "(" * 150 + '"bike"' + ")" * 150 + " ]"


@pytest.mark.parametrize(
    ("query", "name"),
    [
        (DEEP, "nesting"),
        ("Pmax=? [ F " + "!" * 5000 + '"bike" ]', "nesting"),
        ('multi(P>=1e-999999999 [ F "bike" ])', "exponent"),
        ('multi(P>=pow(0.5, 10^9) [ F "bike" ])', "exponent"),
        ('multi(P>=1/pow(pow(10, 9999), 9999) [ F "bike" ])', "digits"),
        ("multi(P>=" + "+".join(f"1/pow({n}, 99999)" for n in range(1001, 1100)) + ' [ F "bike" ])', "digits"),
        ("multi(P>=0." + "1" * 1_000_001 + ' [ F "bike" ])', "digits"),
        ('Pmax=? [ F<=1000000000 "bike" ]', "steps"),
    ],
    ids=lambda value: value[:20],
)
def test_a_query_past_a_limit_is_refused(gameshow, query, name):
    with pytest.raises(smtmdp.LimitExceeded, match=rf"smtmdp.limits\({name}=N\)"):
        smtmdp.solve(gameshow, query)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("m.tra", "99999999999 1 1\n0 0 0 1\n", "states"),
        ("m.tra", "1 99999999999 1\n0 0 0 1\n", "transitions"),
        ("m.tra", "mdp\n0 0 99999999999 1\n", "states"),
        ("m.tra", "mdp\n0 0 0 1e-999999999\n", "line 2.*exponent"),
        ("m.drn", "@type: MDP\n@nr_states\n99999999999\n@model\n", "states"),
        ("m.pg", "parity 99999999999;\n0 0 0 0;", "states"),
        ("m.json", "[" * 100_000, "nesting"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_past_a_limit_is_refused(write, name, text, words):
    with pytest.raises(smtmdp.LimitExceeded, match=words):
        smtmdp.load(write(name, text))


def test_limits_are_adjustable_and_hold_for_certificates(cli, write):
    assert cli("solve", GAMESHOW, DEEP, "--limit", "nesting=200").status == 0
    assert cli("solve", GAMESHOW, QUOTA, "--certificate", "c.json").status == 0
    write("bomb.gz", gzip.compress(b" " * 10**6))
    for certificate, limit in [("c.json", "digits=20"), ("c.json", "arena=5"), ("bomb.gz", "bytes=100000")]:
        refused = cli("check", GAMESHOW, certificate, "--limit", limit)
        assert refused.status == 2 and f"past the limit {limit}" in refused.err
    assert 'did you mean "arena"' in cli("solve", GAMESHOW, YES, "--limit", "areas=5").err


def test_long_flat_queries_are_no_nesting(gameshow):
    assert smtmdp.solve(
        gameshow, "multi(P>=" + "+".join(["1e-4"] * 3000) + " [ F " + " | ".join(['"bike"'] * 3000) + " ])"
    ).verdict


@pytest.mark.filterwarnings("ignore:.*deadlock")
@pytest.mark.parametrize("engine", ["smt", "sparse"])
def test_rationals_of_more_than_4300_digits_work(cli, write, engine):
    tiny = "1/1" + "0" * 5000
    states = {"s": {"actions": {"a": {"won": tiny, "lost": "0." + "9" * 5000}}}, "lost": {}, "won": {"labels": ["won"]}}
    path = write("m.json", {"format": "smtmdp-model", "version": 1, "initial": "s", "states": states})
    query = 'multi(Pmax=? [ F "won" ], P>=1e-5000 [ F "won" ])'
    assert cli("solve", path, query, "--engine", engine, "--json", "--certificate", "c.json").json["values"] == [tiny]
    assert tiny in cli("check", path, "c.json", "--exact").out
    assert "1" + "0" * 5000 in cli("encode", path, 'multi(P>1e-5000 [ F "won" ])').out
    model = smtmdp.load(path)
    result = smtmdp.check(model, "c.json")
    assert tiny in repr(result) and tiny in repr(smtmdp.validate(model, query, result.strategy))
    assert "e-5000" in repr(result.strategy.simulate(5))
    commands = [("strategy", "c.json", "-o", "s.json"), ("validate", query, "s.json", "--json"), ("simulate", "c.json")]
    for command, *rest in [*commands, ("draw",), ("convert", "o.tra"), ("convert", "o.drn")]:
        assert cli(command, path, *rest).status == 0
