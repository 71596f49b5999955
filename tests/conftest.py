import json
from types import SimpleNamespace

import pytest
from support.samples import GAMESHOW

import smtmdp
from smtmdp.cli.main import main


@pytest.fixture(scope="session")
def gameshow():
    return smtmdp.load(GAMESHOW)


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        content = json.dumps(content) if isinstance(content, dict | list) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def cli(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        objects = [json.loads(line) for line in out.splitlines()] if out.startswith("{") else []
        return SimpleNamespace(
            status=status, out=out, err=err, objects=objects, json=objects[0] if len(objects) == 1 else None
        )

    return cli
