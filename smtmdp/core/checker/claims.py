"""From a certificate's query and answer to the witnesses and refutations that prove them."""

import math
from typing import Any

from smtmdp.base.errors import InvalidCertificate, QueryError
from smtmdp.core.arena.arena import Arena
from smtmdp.core.arena.build import build_arena, build_first_arena
from smtmdp.core.certificate import VERSION, answers
from smtmdp.core.certificate.fields import Field
from smtmdp.core.certificate.goals import Goal, Row, at_least, base_goal, finite, unit
from smtmdp.core.certificate.proofs import Frontier, Interval, Optimum, Unbounded, Witness
from smtmdp.core.certificate.reading import read_answer, read_automata, read_proof
from smtmdp.core.checker.checked import Checked
from smtmdp.core.checker.conditions import fail, require, within
from smtmdp.core.checker.formulas import Evaluation
from smtmdp.core.checker.frontier import check_approximate_frontier, check_frontier
from smtmdp.core.checker.lemma import ListedLemmas
from smtmdp.core.checker.opening import has_deadlines
from smtmdp.core.checker.outcomes import Evaluated, check_answer
from smtmdp.core.checker.witness import check_unbounded
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.nesting import Formula, Operator, parse_question
from smtmdp.core.query.parser import parse_query
from smtmdp.core.query.query import Query, Until


def check_certificate(
    model: ModelData, document: dict[str, Any], version: int, expected: str | None = None
) -> Checked | Evaluated:
    """Prove the document's claim on the model, or raise `InvalidCertificate`. It must be about the `expected` query."""

    def parse(text: str, version: int) -> Operator | Formula:
        return parse_question(text, model) if version >= 3 else Operator(parse_query(text, model, version=version))

    wanted = None if expected is None else parse(expected, 1 if version == 1 else VERSION)
    keys = ["format", "version", "query", "answer", *(["lemmas"] if version >= 3 else [])]
    newer = [*(["order", "tails", "steps"] if version >= 2 else []), *(["deadlines"] if version >= 3 else [])]
    top = Field(document, "").only(*keys, "automata", "proof", *newer)
    lemmas = ListedLemmas(top, version)
    try:
        asked = parse(top["query"].text(), version)
        shown = asked.shown if isinstance(asked, Formula) else asked.query.shown
        require(wanted is None or asked == wanted, "claim", f"the certificate answers another query: {shown}")
        evaluation = Evaluation(model, top["query"].text(), lemmas)
        if isinstance(asked, Formula):
            outcome = evaluation.outcome(asked.root)
            lemmas.finish()
            check_answer(model, outcome, top.only(*keys)["answer"])
            return Evaluated(model, asked, outcome)
        labelled = evaluation.with_conditions(asked)
        lemmas.finish()
        arena = _arena(labelled, asked.query, top, version)
    except QueryError as error:
        raise InvalidCertificate("claim", f"the certificate's query does not fit this model: {error}") from None
    return check_on_arena(asked.query, arena, document, version)


def _arena(model: ModelData, query: Query, top: Field, version: int) -> Arena:
    automata = read_automata(top)
    if version > 1:
        require(version >= 3 or not query.has_averages, "claim", "an average needs version 3 of the certificate")
        order = top.optional("order", Field.integers)
        return build_arena(model, query, automata, order, version=version, deadlines=has_deadlines(top, query))
    simple = not query.merged and all(isinstance(objective.path, Until) for objective in query.objectives)
    require(simple, "claim", "this query needs version 2 of the certificate")
    return build_first_arena(model, query, automata)


def check_on_arena(query: Query, arena: Arena, document: dict[str, Any], version: int = VERSION) -> Checked:
    top = Field(document, "")
    answer = read_answer(top["answer"], query)
    proof = read_proof(top, query, answer, arena, version)
    claim = Checked(query, arena, answer, proof)
    if isinstance(proof, Witness):
        claim.meets("witness", base_goal(query), proof)
    elif isinstance(proof, Optimum):
        check_optimum(claim, proof)
    elif isinstance(proof, Interval):
        check_interval(claim, proof)
    elif isinstance(proof, Frontier):
        (check_frontier if answer.precision is None else check_approximate_frontier)(claim, proof)
    else:
        claim.refutes("refutation", base_goal(query), proof)
    return claim


def check_optimum(claim: Checked, proof: Optimum) -> None:
    """No value can be beaten while the earlier ones are kept, and the last is attained, approached or infinite."""
    query, answer = claim.query, claim.answer
    assert answer.values is not None
    count, total = len(answer.values), len(query.optimised)
    complete = count == total or (0 < count < total and not answer.attained)
    require(complete, "claim", "the values must go on to the last objective, or to one that is not attained")
    require(math.inf not in answer.values[:-1], "claim", "an infinite value is the last")
    infinite = answer.values[-1] == math.inf
    require(infinite == (answer.attained is None), "attained", "it is null for an infinite value, and for no other")
    require((answer.epsilon is None) == (proof.near is None), "claim", "an epsilon and its witness go together")
    unbounded = isinstance(proof.point, Unbounded)
    require(len(proof.upper) == count - unbounded, "claim", "each value needs its upper bound")
    base = earlier = base_goal(query)
    rows = at_least(query, answers.orient(query, answer.values[: count - infinite]))
    for number, (term, row, refutation) in enumerate(zip(query.optimised, rows, proof.upper, strict=False), 1):
        earlier, base = base + finite(query, [term]), (*base, row)
        claim.refutes(f"bound on value {number}", (*earlier, row._replace(strict=True)), refutation)
    if infinite:
        check_infinite(claim, proof, base, query.optimised[count - 1])
    elif isinstance(proof.point, Unbounded):
        fail("claim", "a circulation proves an infinite value")
    else:
        require(answer.attained == isinstance(proof.point, Witness), "attained", "the proof is for the opposite claim")
        claim.reaches(f"value {count}", earlier, rows[-1:], proof.point)
        if proof.near is not None:
            near = rows[-1]._replace(bound=rows[-1].bound - answer.epsilon)
            claim.meets("witness within epsilon", (*earlier, near), proof.near)


def check_infinite(claim: Checked, proof: Optimum, base: Goal, term: int) -> None:
    """Among the strategies that meet `base`, a reward has no bound, or a cost is infinite for all."""
    objective = claim.query.objectives[term]
    require(proof.near is None, "claim", "nothing is within an epsilon of an infinite value")
    if objective.is_cost and isinstance(proof.point, Witness):
        claim.meets("witness", base, proof.point)
        claim.refutes("refutation of a finite cost", base + finite(claim.query, [term]), proof.upper[-1])
    elif objective.is_reward and isinstance(proof.point, Unbounded):
        with within("unbounded reward"):
            check_unbounded(claim.tails, base, term, proof.point)
    else:
        fail("claim", "an infinite reward needs a circulation, and an infinite cost a witness")


def check_interval(claim: Checked, proof: Interval) -> None:
    """The worse end is met, nothing beats the better one, and they are close."""
    query, answer = claim.query, claim.answer
    assert answer.lower is not None and answer.upper is not None and answer.precision is not None
    require(len(query.optimised) == 1, "claim", "an interval is for one '=?' objective")
    width, size = answer.upper - answer.lower, max(answer.lower, -answer.upper, 1)
    require(0 <= width <= answer.precision * size, "precision", "the ends are too far apart")
    term, base = query.optimised[0], base_goal(query) + finite(query, query.optimised)
    worse, better = sorted(map(query.objectives[term].orient, (answer.lower, answer.upper)))
    claim.meets("witness", (*base, Row(unit(query, term), worse)), proof.witness)
    claim.refutes("bound", (*base, Row(unit(query, term), better, strict=True)), proof.upper)
