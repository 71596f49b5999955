"""From a model and a certificate, as JSON, to the proved claim."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import fields
from .answers import check_answer
from .automata import Automaton
from .claims import check_claim
from .formulas import Formulas
from .model import Model, read_model
from .proofs import Proofs
from .rules import Unreadable, require
from .syntax import parse

VERSION = 3


@dataclass(frozen=True)
class Claim:
    """What must be said beside the certificate's own query and answer."""

    model: Model
    is_finite_memory: bool
    trusted: list[Automaton]


def is_listed(certificate: dict[str, Any]) -> bool:
    """Whether its numbers refer to the order in which the model's file lists states and actions, and not to names."""
    return isinstance(certificate.get("model"), dict) and certificate["model"].get("order") == "listed"


def verify(model_document: Any, certificate: Any, folder: Path) -> Claim:
    """Raises `Invalid` or `Unreadable` unless the certificate proves its claim. HOA files are in `folder`."""
    if not isinstance(certificate, dict) or certificate.get("format") != "smtmdp-certificate":
        raise Unreadable("this is no smtmdp-certificate")
    if str(certificate.get("version")) != str(VERSION):
        raise Unreadable(f"the certificate is not of version {VERSION}; `smtmdp pack` brings it up to date")
    model = read_model(model_document, is_listed(certificate))
    require(isinstance(certificate.get("query"), str), "format", "the query must be a string")
    tree = parse(certificate["query"], model)
    formulas = Formulas(model, fields.items(certificate.get("lemmas", [])), folder)

    is_finite_memory = False
    if tree.kind in ("multi", "multilex") or (tree.kind == "operator" and len(model.initial) == 1):
        fields.keys(
            certificate, "format version query answer proof", "model lemmas automata order tails steps deadlines"
        )
        require(len(model.initial) == 1, "claim", "multi needs a model with one initial state")
        arena = formulas.arena(tree, model.initial, certificate)
        check_claim(Proofs(arena, certificate), certificate["answer"], certificate["proof"])
        is_finite_memory = arena.query.is_finite_memory
    else:
        fields.keys(certificate, "format version query answer", "model lemmas")
        check_answer(formulas, tree, certificate["answer"])
    require(not formulas.lemmas, "lemmas", "the query needs fewer lemmas")
    return Claim(model, is_finite_memory, formulas.trusted)
