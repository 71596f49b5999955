"""Pieces of hand-written certificates."""

import pytest

import smtmdp


def vector(entries=()):
    return {"at": list(entries), "values": [str(value) for value in dict(entries).values()]}


def listed(entries=()):
    return {"at": list(entries), "values": list(dict(entries).values())}


def bound(multipliers, surplus):
    return {"step": "bound", "multipliers": list(map(str, multipliers)), "surplus": vector(surplus)}


def parity(ranks, traps=()):
    return {"step": "parity", "ranks": listed(ranks), "traps": listed(traps)}


def rejection(model, document, **options):
    with pytest.raises(smtmdp.InvalidCertificate) as caught:
        smtmdp.check(model, document, **options)
    return caught.value
