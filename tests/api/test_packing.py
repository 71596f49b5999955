"""`pack` writes a folder that proves its claim without smtmdp."""

import json
import subprocess
import sys
from importlib.util import find_spec

import pytest
from support.samples import EXAMPLES, GAMESHOW, NO, ROOT, YES, needs
from support.twins import saved

import smtmdp
from smtmdp.verifier.certificates import verify

pytestmark = pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
FROZEN = sorted((ROOT / "tests/frozen").glob("v*/*.certificate.json"))


def run(folder):
    return subprocess.run([sys.executable, "-I", "-S", f"{folder}/verify", folder], capture_output=True, text=True)


def verified(folder):
    model, certificate = (json.loads((folder / name).read_text()) for name in ("model.json", "certificate.json"))
    verify(model, certificate, folder)
    return certificate


def test_a_packed_proof_runs_alone_and_tells_valid_from_invalid_and_unreadable(cli, tmp_path):
    model, query = EXAMPLES / "fairground.prism", 'multi(A [ F "over" ], P>=5/6 [ F "bike" ], P>=1/2 [ F "board" ])'
    cli("solve", model, query, "--const", "N=3", "--certificate", "c.json.gz")
    packed = cli("pack", model, "c.json.gz", "--const", "N=3", "-o", "proof")
    assert packed.status == 0 and "python3 -I -S proof/verify proof" in packed.out
    readme = (tmp_path / "proof/README.txt").read_text()
    assert len(readme.splitlines()) == 10 and query in readme and "fairground.prism with N=3" in readme

    for name in ("fractions.py", "verify/fractions.py"):  # Nothing in the folder can pose as the standard library.
        (tmp_path / "proof" / name).write_text("raise SystemExit(7)")
    valid = run("proof")
    assert (valid.returncode, valid.stderr) == (0, "") and f'{query}\nanswer: {{"verdict": false}}' in valid.stdout
    certificate = tmp_path / "proof/certificate.json"
    certificate.write_text(certificate.read_text().replace("P>=5/6", "P>=1/6"))
    assert run("proof").returncode == 1
    certificate.unlink()
    assert run("proof").returncode == 2


@pytest.mark.parametrize("path", FROZEN, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_certificate_of_any_version_is_packed_with_its_claim(path, tmp_path):
    old = json.loads(path.read_text())
    if "automata" in old and not find_spec("spot"):
        pytest.skip("the optional package spot is not installed")
    (model,) = path.parent.glob(path.name.split("-")[0] + ".model.*")
    smtmdp.pack(smtmdp.load(model), path, tmp_path)
    new = verified(tmp_path)
    assert json.loads((tmp_path / "model.json").read_text()) == smtmdp.to_dict(smtmdp.load(model))
    assert (new["query"], new["version"]) == (old["query"], 3)
    for key in old["answer"].keys() - {"facets"}:
        assert new["answer"][key] == old["answer"][key]


@needs("spot")
def test_a_hoa_file_goes_into_the_folder(gameshow, write, tmp_path):
    body = "Acceptance: 1 Inf(0)\n--BODY--\nState: 0\n[1 & !0] 0 {0}\n[!1 | 0] 0\n--END--\n"
    path = write("often.hoa", f'HOA: v1\nStates: 1\nStart: 0\nAP: 2 "board" "bike"\n{body}')
    result = smtmdp.solve(gameshow, f'Pmax=? [ hoa("{path}") ]')
    smtmdp.pack(gameshow, result, tmp_path / "proof")
    path.unlink()
    assert verified(tmp_path / "proof")["answer"] == result.certificate["answer"]


def test_an_invalid_certificate_writes_nothing(gameshow, cli, write, tmp_path):
    write("c.json", saved(smtmdp.solve(gameshow, YES)) | {"query": NO})
    assert cli("pack", GAMESHOW, "c.json", "-o", "proof").status == 1
    assert not (tmp_path / "proof").exists()


def test_only_an_earlier_proof_is_replaced(gameshow, write, tmp_path):
    for query in (YES, NO):
        smtmdp.pack(gameshow, smtmdp.solve(gameshow, query), tmp_path / "proof")
        assert verified(tmp_path / "proof")["query"] == query
    own = write("model.json", "mine")
    with pytest.raises(smtmdp.InputError, match="no part of an earlier proof"):
        smtmdp.pack(gameshow, smtmdp.solve(gameshow, YES), tmp_path)
    assert own.read_text() == "mine"


def test_a_double_bar_between_paths_is_packed_as_or(gameshow, tmp_path):
    smtmdp.pack(gameshow, smtmdp.solve(gameshow, 'multi(A [ (F "bike") || (F "board") ])'), tmp_path)
    verified(tmp_path)
