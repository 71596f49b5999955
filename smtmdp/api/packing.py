"""`pack`: a folder with a model, a certificate, and a verifier that needs only Python's standard library."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

from smtmdp.api.checking import check
from smtmdp.api.provenance import record_of
from smtmdp.api.results import Result
from smtmdp.api.solving import solve
from smtmdp.base import clock, files
from smtmdp.base.errors import InputError, InternalError, InvalidCertificate, printable, shorten, warn
from smtmdp.base.files import PathLike
from smtmdp.base.version import VERSION
from smtmdp.core import certificate as certificates
from smtmdp.core.certificate.writing import as_text
from smtmdp.core.model.model import Model, ModelData, data_of
from smtmdp.core.query.tokens import tokenize
from smtmdp.formats.fingerprints import quoted_in
from smtmdp.formats.load import load
from smtmdp.formats.save import model_text

_TITLE = "A proof by smtmdp"


def pack(model: Model, certificate: dict[str, Any] | PathLike | Result, folder: PathLike) -> list[Path]:
    """Write a proof that `python3 -I -S FOLDER/verify FOLDER` checks without smtmdp, and give the files written.

    They are `model.json`, `certificate.json`, `README.txt`, the verifier in `verify/`, and the query's HOA files. The
    certificate is given as to `check`. One of an older version is brought up to date, by solving again if need be.

    `InvalidCertificate` says that it does not prove its claim, and `InputError` that the folder cannot be written,
    or has other files under those names.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> result = smtmdp.solve(model, 'Rmin=? [ F "work" ]')
    >>> [path.name for path in smtmdp.pack(model, result, "proof")[:3]]
    ['model.json', 'certificate.json', 'README.txt']
    """
    target, verifier = Path(folder), _verifier()
    _refuse_to_overwrite(target, ["model.json", "certificate.json", "README.txt", "verify"])
    result = check(model, certificate)
    if str(result.certificate["version"]) != str(certificates.VERSION):
        result = _up_to_date(model, result)
    data, made_for = result._model, result.made_for
    record = record_of(data, result.query)
    if made_for is not None and made_for.is_same:
        record |= {"file": made_for.file, "constants": made_for.constants}
    document = result.certificate | {"model": record, "query": _with_single_bars(result.query)}

    with clock.phase("packing"):
        text = model_text(data)
        _check_as_written(text, data, document)
        contents: dict[str, str | bytes] = {"model.json": text, "certificate.json": as_text(document)}
        contents["README.txt"] = _readme(result, record, sum(source.count("\n") for source in verifier.values()))
        automata = _automata(result.query, data, set(contents))
        _refuse_to_overwrite(target, list(automata))
        contents |= automata | {f"verify/{name}": source for name, source in verifier.items()}
        files.make_folder(target / "verify")
        files.write_all({target / name: content for name, content in contents.items()})
    return [target / name for name in contents]


def _verifier() -> dict[str, str]:
    sources = (file for file in (resources.files("smtmdp") / "verifier").iterdir() if file.name.endswith(".py"))
    return {file.name: file.read_text("utf-8") for file in sorted(sources, key=lambda file: file.name)}


def _refuse_to_overwrite(folder: Path, names: list[str]) -> None:
    """Only an earlier proof is replaced."""
    readme = folder / "README.txt"
    if readme.is_file() and files.read_bytes(readme).startswith(_TITLE.encode()):
        return
    for name in names:
        if (folder / name).exists():
            raise InputError(f"{folder / name}: this exists, and is no part of an earlier proof; choose another folder")


def _with_single_bars(query: str) -> str:
    """Each `||` in a proved query is "or". The verifier takes it only between conditions."""
    for token in reversed(tokenize(query)):
        if (token.kind, token.text) == ("symbol", "|"):
            query = f"{query[: token.start]}|{query[token.end :]}"
    return query


def _up_to_date(model: Model, old: Result) -> Result:
    """Most certificates of version 2 are also valid as they stand. The others are made anew."""
    query = _with_single_bars(old.query)
    if str(old.certificate["version"]) != "1":
        with suppress(InvalidCertificate):
            return check(Model(old._model), old.certificate | {"version": certificates.VERSION, "query": query})
    claim = old.certificate["answer"]
    new = solve(model, query, epsilon=claim.get("epsilon"), precision=claim.get("precision"))
    keys = [key for key in ("verdict", "values", "attained", "vertices", "lower", "upper", "points") if key in claim]
    if any(getattr(old, key) != getattr(new, key) for key in keys):
        if "precision" not in claim:
            raise InternalError(f"the certificate proves {old!r}, but solving again gives {new!r}")
        warn("the claim was proved anew with the same precision, and its enclosure is now another; see README.txt")
    return new


def _check_as_written(text: str, original: ModelData, certificate: dict[str, Any]) -> None:
    try:
        written = data_of(load(json.loads(text)))
        check(Model(replace(written, folder=original.folder)), certificate)
    except (InputError, InvalidCertificate) as error:
        raise InputError(f"the proof does not carry over to the model as JSON: {error}") from None


def _automata(query: str, model: ModelData, taken: set[str]) -> dict[str, bytes]:
    """The query's HOA files. The verifier looks for each in the folder, under the last part of its path."""
    found: dict[str, bytes] = {}
    for name in quoted_in("".join(re.findall(r'\bhoa\s*\(\s*"(?:[^"\\]|\\.)*"', query))):
        paths = [path for path in (Path(name), (model.folder or Path()) / name) if path.is_file()]
        if paths:  # A comment may name one that does not exist.
            content = files.read_text(paths[0]).encode()
            if found.setdefault(paths[0].name, content) != content or paths[0].name in taken:
                raise InputError(f"{name}: the folder would have two files of this name; rename it, and solve again")
    return found


def _readme(result: Result, record: dict[str, Any], lines: int) -> str:
    facts, data = result.to_dict(), result._model
    constants = ",".join(f"{name}={value}" for name, value in record["constants"].items())
    source = (record["file"] or "a model built in Python") + (f" with {constants}" if constants else "")
    scope = "finite-memory strategies" if facts["strategies"] == "finite-memory" else "all strategies"
    changed = " Rounded probabilities of the source were changed to sum to 1." if data.changes else ""
    trusted = "Nothing else: neither smtmdp's solver nor its own checker is used."
    if "Spot" in facts["relies_on"]:
        trusted = "Spot, that the automata in certificate.json fit the query. The verifier prints them."
    answer = shorten(json.dumps(result.certificate["answer"], ensure_ascii=False), 400)
    text = [
        f"{_TITLE} {VERSION}, which can be checked without it.",
        f"Model:   model.json, from {source}: {data.size:,} states, fingerprint {record['fingerprint']}.{changed}",
        f"Query:   {result._shown}",
        f"Answer:  {answer}, over {scope}.",
        "Check:   python3 -I -S verify .    (in this folder, with Python 3.11 or later, and no package)",
        "         It prints the claim, and exits with 0 if that is proved, 1 if not, and 2 on unreadable files.",
        f"Believe: 1. Python, and the {lines:,} lines in verify/, which holds .py files only. Begin with __init__.py.",
        "         2. The rules that it applies, whose proofs begin in smtmdp's docs/certificates.md.",
        "         3. That model.json is the right model. `smtmdp compare` tests it against PRISM's or Storm's export.",
        f"         4. {trusted}",
    ]
    return "".join(printable(line).replace("\n", " ") + "\n" for line in text)
