"""An older certificate keeps the meaning that its query had, and gains nothing that came later."""

import json

import pytest
from support import forged_averages, forged_second
from support.forging import rejection
from support.twins import saved, second

import smtmdp

pytestmark = pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
MODEL = smtmdp.from_dict(
    {
        "initial": "s",
        "definitions": {"S": "1", "MP": "x=1", "Cdiscount": "x"},
        "states": {
            "s": {"variables": {"x": 0}, "actions": {"go": {"t": "1/2", "u": "1/2"}}},
            "t": {"variables": {"x": 1}, "labels": ["max"], "actions": {"stay": {"t": 1}}},
            "u": {"variables": {"x": 2}, "actions": {"stay": {"u": 1}}},
        },
        "rewards": {"r": {"states": {"s": 1}}},
    }
)


def older(plain, query):
    certificate = saved(smtmdp.solve(MODEL, plain, engine="sparse"))
    return {key: certificate[key] for key in certificate.keys() - {"model"}} | {"version": 2, "query": query}


@pytest.mark.parametrize(
    ("query", "plain", "value"),
    [
        ("Pmax=? [ (F x=1) || (F x=2) ]", "Pmax=? [ (F x=1) | (F x=2) ]", "1"),
        ("Rmin=? [ MP ]", "Rmin=? [ x=1 ]", "inf"),
        ("Rmin=? [ Cdiscount=0 ]", "Rmin=? [ x=0 ]", "0"),
        ('Pmax=? [ F<=S "max" ]', "Pmax=? [ F<=1 x=1 ]", "1/2"),
        ("Pmax=? [ F<=S min(x, 1)=1 ]", "Pmax=? [ F<=1 x>0 ]", "1"),
    ],
)
def test_a_query_of_version_2_keeps_its_meaning(query, plain, value, tmp_path):
    result = smtmdp.check(MODEL, older(plain, query))
    assert result.to_dict()["values"] == [value] and result.explain()
    smtmdp.pack(MODEL, result, tmp_path)
    model, packed = (json.loads((tmp_path / name).read_text()) for name in ("model.json", "certificate.json"))
    assert packed["answer"]["values"] == [value] and second(model, packed) == "valid"


def test_version_2_has_nothing_of_version_3():
    cycles = [case for case in forged_second.VALID if case[1]["version"] == 3]
    assert cycles
    for model, document in [*forged_averages.VALID, *cycles]:
        assert rejection(model, document | {"version": 2}).rule in ("claim", "format")
