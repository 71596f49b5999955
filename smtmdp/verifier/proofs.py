"""The pieces that the proof of a claim is put together from (docs/claims.md, "Points")."""

from typing import Any

from . import fields
from .arena import Arena
from .query import Goal
from .refutations import conclusion
from .rules import require
from .witnesses import Witnesses


class Proofs(Witnesses):
    def __init__(self, arena: Arena, certificate: dict[str, Any]) -> None:
        super().__init__(arena, fields.items(certificate.get("tails", [])))
        self.query, self.steps = arena.query, fields.items(certificate.get("steps", []))

    def refutes(self, document: Any, goal: Goal) -> None:
        conclusion(self.arena, goal, [fields.shared(step, self.steps) for step in fields.items(document)])

    def reaches(self, point: Any, base: Goal, reached: Goal) -> bool:
        """Check a point, and tell whether it is attained, or only approached."""
        if not fields.has(point, "limit"):
            fields.keys(point, "witness")
            self.meets(point["witness"], base + reached)
            return True
        fields.keys(point, "refutation witness limit", "frequencies" if self.arena.rates else "")
        self.refutes(point["refutation"], base + reached)
        self.approaches(point, base, reached)
        return False


def shape(proof: Any, required: str) -> None:
    require(isinstance(proof, dict), "format", "a proof is an object")
    require(set(proof) == set(required.split()), "claim", f"the proof needs: {required}")
