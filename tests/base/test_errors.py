"""Advice is in the words of the interface in use."""

import tomllib

import pytest
from support.samples import GAMESHOW, ROOT, YES

import smtmdp
from smtmdp.base.errors import EXTRAS, require_extra

ROW = {"format": "smtmdp-model", "version": 1, "initial": "s", "states": {"s": {"actions": {"a": {"s": 0.5}}}}}


def test_a_command_names_flags_and_python_names_arguments(cli, write):
    path = write("m.json", ROW)
    assert cli("info", path).err.rstrip().endswith("with --normalize")
    assert "--limit states=N" in cli("solve", GAMESHOW, YES, "--limit", "states=2").err
    with pytest.raises(smtmdp.InputError, match=r"with normalize=True$"):
        smtmdp.load(path)
    with pytest.raises(smtmdp.NoAnswer, match=r"with timeout=$"):
        smtmdp.solve(smtmdp.load(GAMESHOW), YES, timeout=1e-9)


def test_the_advice_on_an_extra_names_its_package():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert {name: [package] for name, package in EXTRAS.items()} == {name: declared[name] for name in EXTRAS}
    with pytest.raises(smtmdp.InputError, match='pip install "spottl>='):
        require_extra("a_missing_module", "ltl", "LTL")
