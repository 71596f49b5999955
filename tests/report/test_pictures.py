from xml.etree import ElementTree

import numpy as np
import pytest
from support.samples import EXAMPLES, GAMESHOW, NO, PARETO, YES, needs, small_model

import smtmdp
from smtmdp.report.placement import clear_bend

NASTY = 'a"]; $\\frac$ <script>&\\'


@needs("matplotlib")
def test_the_plane_plot_marks_what_is_attained(gameshow):
    (axes,) = smtmdp.solve(gameshow, PARETO).plot().axes
    assert sorted(text.get_text() for text in axes.texts) == ["(0, 1)", "(1, 1/3)", "(1/3, 1)", "(2/3, 2/3)"]
    solid = [line.get_xydata().ravel().tolist() for line in axes.lines if line.get_linestyle() == "-"]
    assert solid == [[0, 1, 0, 1], [1 / 3, 1, 2 / 3, 2 / 3]]
    (hollow,) = (line for line in axes.lines if line.get_markerfacecolor() == "white")
    assert hollow.get_xydata().tolist() == [[1 / 3, 1], [1, 1 / 3]]


@needs("matplotlib")
def test_the_commands_write_pictures(cli, tmp_path):
    three = PARETO.replace(")", ', Pmin=? [ F "bike" & "board" ])')
    assert cli("solve", GAMESHOW, three, "--plot", "space.png").status == 0
    cli("solve", GAMESHOW, NO, "--certificate", "c.json")
    assert cli("draw", GAMESHOW, "c.json", "-o", "model.pdf").status == 0
    assert (tmp_path / "space.png").read_bytes()[1:4] == b"PNG" and (tmp_path / "model.pdf").read_bytes()[1:4] == b"PDF"
    assert "Pareto frontier" in cli("solve", GAMESHOW, YES, "--plot", "p.png").err


def test_a_drawing_shows_the_strategy_or_the_removed_choices(cli):
    def marked(query, mark):
        cli("solve", GAMESHOW, query, "--certificate", "c.json")
        lines = cli("draw", GAMESHOW, "c.json").out.split("\n")
        return [line.split('"')[1] for line in lines if "dir=none" in line and mark in line]

    assert marked(NO, "dashed") == ["pair1 (step 2)", "red (step 2)", "green (step 1)"]
    assert marked(YES, "#1f5fa8") == ["pair2", "red", "green", "stay", "stay", "stay"]


@needs("matplotlib")
def test_names_stay_text(tmp_path):
    model = small_model(NASTY, **{NASTY: (0, [NASTY], {NASTY: {NASTY: 1}, "b": {NASTY: 1}})})
    label = '"' + NASTY.replace("\\", "\\\\").replace('"', '\\"') + '"'
    result = smtmdp.solve(model, f"multi(Pmax=? [ F {label} ], Pmin=? [ F {label} ])")
    smtmdp.draw(model, path=tmp_path / "model.svg")
    result.plot(tmp_path / "frontier.svg")
    for picture in tmp_path.iterdir():
        assert not [element for element in ElementTree.parse(picture).iter() if "script" in element.tag]
    assert (
        "<script>" not in result._repr_html_() + result.strategies[0]._repr_html_() and "<img" in result._repr_html_()
    )
    for dot in (smtmdp.draw(model, path=tmp_path / "model.dot"), result.strategies[0].to_dot()):
        assert 'label="a\\"]; $\\\\frac$ <script>&amp;\\\\' in dot


def test_a_large_model_is_not_drawn():
    with pytest.raises(smtmdp.LimitExceeded, match=r"\.dot"):
        smtmdp.draw(smtmdp.explore(0, lambda n: {"a": {(n + 1) % 100: 1}}))


def test_an_edge_bends_away_from_a_state_in_its_way():
    start, end, no_marks = np.array([6.0, 0]), np.array([0.0, 0]), np.zeros((0, 2))
    assert clear_bend(start, end, np.array([start, end]), no_marks) == 0.2  # upwards, by 0.6 in the middle
    assert clear_bend(start, end, np.array([[3, 0.5], [3, 1]]), no_marks) < 0.1


@needs("matplotlib")
def test_a_map_is_coloured_by_the_values(cli):
    robot, query = EXAMPLES / "robot.prism", 'filter(printall, Rmin=? [ F "bay" & !broken ], y<3 & !broken)'
    model = smtmdp.load(robot)
    shades = smtmdp.draw(model, smtmdp.solve(model, query), grid="x,y").axes[0].images[-1].get_array()
    assert shades[0, 5:].tolist() == [1, 0] and shades[3].mask.all() and shades.mask[1, 2:5].all()
    cli("solve", robot, query, "--certificate", "c.json")
    assert cli("draw", robot, "c.json", "--grid", "x,y", "-o", "map.svg").status == 0
    assert "drawn as a map" in cli("draw", robot, "c.json", "-o", "map.svg").err


@needs("matplotlib")
def test_a_strategy_under_a_nested_bound_is_drawn(gameshow):
    assert smtmdp.draw(gameshow, smtmdp.solve(gameshow, 'Pmax=? [ F Pmin>0 [ F "bike" ] ]')).axes
