import pytest
from support.samples import EXAMPLES, GAMESHOW

PROPS = EXAMPLES / "gameshow.props"
COUNTER = "mdp const int N; module m x : [0..N] init 1; [] x<N -> 1/2:(x'=x+1) + 1/2:true; endmodule"


def test_a_range_repeats_only_the_properties_that_use_it(cli):
    run = cli("solve", GAMESHOW, "-const", "p=0.6:0.1:0.7", PROPS, "--json")
    assert [(o["name"], o["const"], o["verdict"], o.get("values")) for o in run.objects] == [
        ("bike", {}, True, ["1"]),
        ("all", {}, True, ["1/3"]),
        ("fair", {"p": "0.6"}, True, None),
        ("fair", {"p": "0.7"}, False, None),
    ]
    assert (run.status, run.err) == (0, "")


def test_a_refused_property_does_not_stop_the_others(cli, write):
    path = write("a.props", 'Tmin=? [ F "bike" ]\nPmin=? [ F "bike" ]\n')
    run = cli("solve", GAMESHOW, path, "--json")
    refused, answered = run.objects
    assert (run.status, refused["name"], answered["name"], answered["verdict"]) == (2, "1", "2", True)
    assert "expected times" in refused["error"] and "a.props, line 1, property 1: " in run.err
    assert cli("solve", GAMESHOW, path).out.startswith('property 2: Pmin=? [ F "bike" ]\n  Pmin')


def test_properties_are_selected_by_name_or_number(cli):
    run = cli("solve", GAMESHOW, PROPS, "--property", "2", "--property", "bike", "--json", "--stats")
    assert [(o["name"], "reading" in o["seconds"]) for o in run.objects] == [("all", True), ("bike", False)]


def test_a_certificate_checks_with_and_without_the_file_and_the_constants(cli):
    fair = ["--property", "fair", "--constants", "p=2/3"]
    solved = cli("solve", GAMESHOW, PROPS, *fair, "--certificate", "c.json", "--json").json
    for words in ([], ["--const", "p=2/3"], ["--query", PROPS, *fair], ["--query", solved["query"], *fair[2:]]):
        assert cli("check", GAMESHOW, "c.json", "--json", *words).json["valid"]
    assert cli("check", GAMESHOW, "c.json", "--query", PROPS, "--property", "fair", "--const", "p=1/2").status == 1
    assert cli("strategy", GAMESHOW, "c.json", "--const", "p=2/3", "-o", "s.json").status == 0
    assert cli("validate", GAMESHOW, PROPS, "s.json", *fair).status == 0


def test_the_model_s_and_the_query_s_constants_mix(cli, write):
    model, query = write("m.prism", COUNTER), "Pmax=? [ F<=k x=N ]"
    run = cli("solve", model, query, "--const", "k=1:2,N=0:2:2", "--json")
    assert [(o["const"], o.get("values")) for o in run.objects] == [
        ({"N": "0"}, None),
        ({"N": "2", "k": "1"}, ["1/2"]),
        ({"N": "2", "k": "2"}, ["3/4"]),
    ]
    assert run.status == 2 and "N=0" in run.err
    assert cli("solve", model, query, "--const", "k=2,N=2", "--certificate", "c.json").status == 0
    assert cli("check", model, "c.json", "--const", "k=2,N=2").status == 0
    assert "x already means something in the model" in cli("solve", model, query, "--const", "k=2,N=2,x=2").err
    assert cli("solve", model, query, "--const", "k=2,N=2,typo=2").status == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", GAMESHOW, PROPS, "--certificate", "c.json"], "choose a property with --property"),
        (["solve", GAMESHOW, "P>p [ F true ]", "--const", "p=0:1", "--certificate", "c.json"], "one value"),
        (["solve", GAMESHOW, PROPS, "--property", "4"], "it has 3 properties"),
        (["solve", GAMESHOW, PROPS, "--property", "Fair"], 'did you mean "fair"'),
        (["solve", GAMESHOW, "P>0 [ F true ]", "--property", "1"], "selects from a property file"),
        (["solve", GAMESHOW, "empty.props"], "there is no property"),
        (["solve", GAMESHOW, "k.props", "--const", "k=1"], "k has a value in this file"),
        (["solve", GAMESHOW, "k.props", "--certificate", "k.props"], "would overwrite an input"),
        (["solve", "missing.json", PROPS], "cannot be read"),
        (["encode", GAMESHOW, PROPS], "takes one property"),
        (["encode", GAMESHOW, "P>p [ F true ]", "--const", "p=0:1"], "only solve takes a range"),
    ],
)
def test_wrong_usage_gets_one_line(cli, write, words, message):
    write("empty.props", "// nothing yet\n")
    write("k.props", "const k = 2; P>0 [ F<=k true ]")
    refused = cli(*words)
    assert (refused.status, refused.out, refused.err.count("\n")) == (2, "", 1) and message in refused.err
