"""What PRISM's and Storm's grammars have and ours lacks is refused by its name, and never read as something else."""

from fractions import Fraction

import pytest

import smtmdp

FORK = smtmdp.from_dict(
    {
        "initial": "s",
        "definitions": {"time": "1"},
        "rewards": {"r": {"states": {"s": 1}}},
        "states": {
            "s": {"actions": {"go": {"a": "1/4", "b": "1/4", "c": "1/2"}}},
            **{name: {"labels": [name], "actions": {"stay": {name: 1}}} for name in "abc"},
        },
    }
)


@pytest.mark.parametrize(
    ("query", "name"),
    [
        ('P=? [ F "a" || F "b" ]', "conditional"),
        ('P=? [ (F "a") || (F "b") ]', "conditional"),
        ('P=? [ ((F "a") || F "b") ]', "conditional"),
        ('P>0 [ "c" U "a" || "c" U "b" ]', "conditional"),
        ('multi(Pmax=? [ F "a" || G !"b" ])', "conditional"),
        ('R=? [ F "a" || F "a" ]', "conditional"),
        ('R=? [ C || F "a" ]', "conditional"),
        ("R=? [ Cdiscount=0.9 ]", "discounting"),
        ("R=? [ C<=5 discount=0.9 ]", "discounting"),
        ("R=? [ C{0.9} ]", "discounting"),
        ('quantile(min k, P>=0.2 [ F<=k "a" ])', "quantiles"),
        ('Tmin=? [ F "a" ]', "expected times"),
        ('Pmaxmin=? [ F "a" ]', "interval models"),
        ('R{"r"}minmax=? [ F "a" ]', "interval models"),
        ('P(path)=? [ F "a" ]', "modifiers"),
        ('R[var]=? [ F "a" ]', "reward measures"),
        ('R{"r"}/{"r"}max=? [ C ]', "ratios"),
        ('<<1>> Pmax=? [ F "a" ]', "coalitions"),
        ('[[*]] P>0 [ F "a" ]', "coalitions"),
        ('P=? [ HOA: { "f.hoa", "p" -> "a" } ]', "spelling HOA"),
        ('P=? [ F{"r"}<=3 "a" ]', "bounds on rewards"),
        ('P=? [ F rew{"r"}<=3 "a" ]', "bounds on rewards"),
        ('P=? [ true U^{rew{"r"}<=3} "a" ]', "bounds on rewards"),
        ('P=? [ F<=2,{"r"}<=3 "a" ]', "bounds on rewards"),
        ('R=? [ C{"r"}<=3 ]', "bounds on rewards"),
        ('P=? [ F steps<=3 "a" ]', "named steps or time"),
        ('P=? [ F^{<=3} "a" ]', "in braces"),
        ('P=? [ F>=1,<=3 "a" ]', "several bounds"),
        ('P=? [ multi(F<=1 "a", F<=2 "b") ]', "multi-bounded"),
    ],
)
@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
def test_a_foreign_form_is_refused_by_name(query, name):
    with pytest.raises(smtmdp.QueryError, match=name):
        smtmdp.solve(FORK, query)


@pytest.mark.parametrize(
    "path",
    ['F "a" || "b"', 'F ("a" || "b")', '"a" || !"c" U "a" || "b"', 'X ("a" || F "b")', 'F time<=3 & ("a" || "b")'],
)
def test_a_double_bar_between_conditions_is_or(path):
    assert smtmdp.solve(FORK, f"P=? [ {path} ]").values == [Fraction(1, 2)]
