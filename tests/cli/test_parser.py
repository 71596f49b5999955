"""Options may stand anywhere on the command line."""

import itertools

import pytest

from smtmdp.cli.arguments import build_parser

PARSER = build_parser()


def sample(action):
    if action.nargs == 0:
        return []
    return [next(iter(action.choices))] if action.choices else ["steps=7" if action.dest == "limit" else "1"]


@pytest.mark.parametrize("name", PARSER._commands.choices)
def test_each_option_of_each_command_may_stand_in_each_place(name):
    actions = PARSER._commands.choices[name]._actions
    words = [name, *(action.dest for action in actions if not action.option_strings)]
    needed = [word for own in actions if own.option_strings and own.required for word in (own.option_strings[0], "x")]
    for action in (action for action in actions if action.option_strings and action.dest != "help"):
        option = [action.option_strings[0], *sample(action)]
        parsed = [PARSER.parse_args(words[:at] + option + words[at:] + needed) for at in range(len(words) + 1)]
        assert all(one == other for one, other in itertools.pairwise(parsed)), option
        assert [getattr(parsed[0], word) for word in words[1:]] in (words[1:], [[word] for word in words[1:]])


@pytest.mark.parametrize(
    "line, expected",
    [
        ("draw m --grid x,y c -o=a.png", {"model": "m", "certificate": "c", "grid": "x,y", "output": "a.png"}),
        ("info --targets a b m", {"model": "m", "targets": ["a", "b"]}),
        ("info m --targets a b --json", {"model": "m", "targets": ["a", "b"]}),
        ("--certificate check solve m q", {"command": "solve", "certificate": "check"}),
        ("simulate --seed -1 m -- -c", {"seed": -1, "model": "m", "certificate": "-c"}),
        ("solve check --json", {"command": "solve", "model": "check", "query": None}),
    ],
)
def test_a_line_is_read_as_it_is_meant(line, expected):
    assert expected.items() <= vars(PARSER.parse_args(line.split())).items()


@pytest.mark.parametrize(
    "line, words",
    [
        ("solve m --jsno q", "unrecognized arguments: --jsno ("),
        ("solve m --engine", "expected one"),
        ("slove m", "slove"),
    ],
)
def test_a_wrong_line_names_the_wrong_word(line, words, capsys):
    with pytest.raises(SystemExit, match="2"):
        PARSER.parse_args(line.split())
    assert words in capsys.readouterr().err
