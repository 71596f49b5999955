"""What each answer has to prove (docs/claims.md, "Goals")."""

from typing import Any

from . import fields
from .frontiers import check_approximation, check_frontier
from .model import ONE
from .proofs import Proofs, shape
from .query import Goal
from .rules import require


def check_claim(proofs: Proofs, answer: Any, proof: Any) -> None:
    query = proofs.query
    require(fields.has(answer, "verdict"), "format", "the answer has no verdict")
    can_be_met = fields.truth(answer["verdict"]) != query.opposite
    if query.kind == "thresholds" or not can_be_met:
        fields.keys(answer, "verdict")
        shape(proof, "witness" if can_be_met else "refutation")
        if can_be_met:
            proofs.meets(proof["witness"], query.constraints())
        else:
            proofs.refutes(proof["refutation"], query.constraints())
    elif query.kind == "optimum":
        (_interval if "precision" in answer else _values)(proofs, answer, proof)
    else:
        (check_approximation if "precision" in answer else check_frontier)(proofs, answer, proof)


def _values(proofs: Proofs, answer: dict[str, Any], proof: Any) -> None:
    query = proofs.query
    fields.keys(answer, "verdict values attained", "epsilon")
    shape(proof, "upper point near" if "epsilon" in answer else "upper point")
    values = [None if text == "inf" else fields.signed(text) for text in fields.items(answer["values"])]
    attained = None if answer["attained"] is None else fields.truth(answer["attained"])
    require(1 <= len(values) <= len(query.asked), "claim", "there are too many or too few values")
    require(None not in values[:-1], "claim", "only the last value can be infinite")
    require(len(values) == len(query.asked) or not attained, "claim", "an attained value is not the last")
    last, uppers = query.asked[len(values) - 1], fields.items(proof["upper"])
    is_unbounded = values[-1] is None and not query.terms[last].is_cost
    require(len(uppers) == len(values) - is_unbounded, "claim", "there are too many or too few refutations")

    base = query.constraints()
    reached: Goal = []
    for term, number, upper in zip(query.asked, values, [*uppers, None], strict=False):
        base += reached
        if number is not None:
            payoff = query.terms[term].payoff(number)
            proofs.refutes(upper, base + query.finite([term]) + query.at_least(term, payoff, strict=True))
            reached = query.at_least(term, payoff)

    if values[-1] is not None:
        base += query.finite([last])
        require(proofs.reaches(proof["point"], base, reached) is attained, "attained", "the point is of the other kind")
        if "epsilon" in answer:
            proofs.meets(proof["near"], base + query.at_least(last, payoff - fields.number(answer["epsilon"])))
        return
    require(
        query.terms[last].form not in ("P", "S") and "epsilon" not in answer, "claim", "this value cannot be infinite"
    )
    more = "circulation distances" if fields.has(proof["point"], "distances") else "circulation"
    shape(proof["point"], f"witness {more}" if is_unbounded else "witness")
    require(attained is None, "attained", "an infinite value is neither attained nor not")
    if is_unbounded:
        proofs.exceeds(proof["point"], base, last)
    else:
        proofs.refutes(uppers[-1], base + query.finite([last]))
        proofs.meets(proof["point"]["witness"], base)


def _interval(proofs: Proofs, answer: dict[str, Any], proof: Any) -> None:
    query = proofs.query
    fields.keys(answer, "verdict precision lower upper")
    require(len(query.asked) == 1, "claim", "an interval is for one =? term")
    shape(proof, "witness upper")
    precision = fields.number(answer["precision"])
    lower, upper = fields.signed(answer["lower"]), fields.signed(answer["upper"])
    require(0 <= upper - lower <= precision * max(lower, -upper, ONE), "precision", "the interval is too wide or empty")
    term, base = query.asked[0], query.constraints() + query.finite(query.asked)
    worse, better = sorted(query.terms[term].payoff(end) for end in (lower, upper))
    proofs.meets(proof["witness"], base + query.at_least(term, worse))
    proofs.refutes(proof["upper"], base + query.at_least(term, better, strict=True))
