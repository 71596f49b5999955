"""A map's arrows show the expected movement, and its colours belong to the place."""

import runpy

import numpy as np
import pytest
from support.samples import EXAMPLES

import smtmdp

pytest.importorskip("matplotlib")


def arrows_from_the_centre(outcomes):
    def actions(state):
        return {"go": outcomes, "wait": {state: 1}} if state == (5, 5) else {"rest": {state: 1}}

    model = smtmdp.explore((5, 5), actions, variables=lambda state: {"x": state[0], "y": state[1]})
    figure = smtmdp.draw(model, smtmdp.solve(model, "Pmax=? [ F x!=5 | y!=5 ]"), grid="x,y")
    [axes] = figure.axes
    return sorted(np.round([own.U, own.V], 1).T.tolist() for own in axes.collections if hasattr(own, "U"))[0]


@pytest.mark.parametrize(
    "outcomes, arrows",
    [
        ({(5, 4): "1/3", (6, 5): "1/3", (5, 6): "1/3"}, [[1, 0]]),
        ({(5, 5): "1/3", (6, 5): "1/3", (5, 4): "1/3"}, [[0.7, -0.7]]),
        ({(5, 5): "1/3", (5, 6): "1/3", (5, 4): "1/3"}, [[0, 0.7], [0, -0.7]]),
        ({(6, 5): "7/10", **{(x, 5): "6/100" for x in range(5)}}, [[1, 0]]),
    ],
    ids=["tie", "wall", "cancelling", "leaps"],
)
def test_an_arrow_is_the_expected_movement(outcomes, arrows):
    assert arrows_from_the_centre(outcomes) == arrows


def test_a_label_that_depends_on_more_than_the_place_colours_no_cell(write):
    text = """mdp module m x : [0..2]; y : [0..1]; b : [0..2] init 2;
        [] b>0 -> (x'=x+1) & (b'=b-1); [] b>0 -> (b'=b-1); [] true -> (y'=1-y); endmodule
        label "flat" = b=0; label "far" = x=2;"""
    figure = smtmdp.draw(smtmdp.load(write("m.prism", text)), grid="x,y")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ['"far"', "start"]


def test_the_controller_for_the_frozen_lake_always_arrives(capsys):
    pytest.importorskip("gymnasium")
    runpy.run_path(EXAMPLES / "frozen_lake.py")["main"]()
    proved, observed = capsys.readouterr().out.splitlines()
    assert "117.0 steps" in proved and "200 of 200 episodes arrive" in observed
    assert 100 < float(observed.split()[-3]) < 135
