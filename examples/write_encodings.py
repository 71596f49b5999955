"""Write the game show's formulas into a folder: python examples/write_encodings.py encodings

This script shows the internals, which are no public interface.
"""

import sys
from pathlib import Path

import smtmdp
from smtmdp.core.arena.build import build_arena
from smtmdp.core.certificate.goals import constraints
from smtmdp.core.model.model import data_of
from smtmdp.core.query.parser import parse_query
from smtmdp.solver.analysis.region import Game
from smtmdp.solver.analysis.tails import ValuedChain
from smtmdp.solver.search.loop import Search
from smtmdp.solver.smt.encodings.arenas import KnownArena
from smtmdp.solver.smt.encodings.bound import Bound
from smtmdp.solver.smt.encodings.formula import Formula
from smtmdp.solver.smt.encodings.occupation import Occupation
from smtmdp.solver.smt.encodings.ranks import Ranks
from smtmdp.solver.smt.encodings.whole import script
from smtmdp.solver.sparse.engine import SparseEngine

INSIDE = 'multi(A [ parity ], P>1/2 [ F "bike" ], P>1/6 [ F "board" ])'
YES = 'multi(A [ parity ], P>=1/2 [ F "bike" ], P>=5/6 [ F "board" ])'
NO = 'multi(A [ parity ], P>=5/6 [ F "bike" ], P>=1/2 [ F "board" ])'


def main(folder: Path) -> None:
    model = smtmdp.load(Path(__file__).with_name("gameshow.json"))
    inside, no = (parse_query(text, data_of(model)) for text in (INSIDE, NO))
    arena = build_arena(data_of(model), inside)
    region = Search(arena, SparseEngine()).start(()).region
    assert region is not None

    formula = Formula()
    occupation = Occupation(formula, KnownArena(formula, arena))
    occupation.measure(region.live_choices.tolist(), "x")
    occupation.hand_over_everywhere(region.live)
    occupation.follow(ValuedChain.entered_at(region, region.live, exact=True))
    occupation.meet(constraints(inside))
    bound = Bound.on(Formula(), region, constraints(no))
    bound.progress()
    scripts = {
        "occupation": script(occupation.formula, f"a witness for {INSIDE}", arena),
        "bound": script(bound.formula, f"the first bound step against {NO}", arena),
        "ranks": script(Ranks(Formula(), Game.sure_parity(arena)).formula, "the sure-parity game", arena),
        "yes": smtmdp.encode(model, YES),
        "no": smtmdp.encode(model, NO),
        "refutation": smtmdp.encode(model, NO, no=True),
    }
    for name, text in scripts.items():
        (folder / f"gameshow-{name}.smt2").write_text(text)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
