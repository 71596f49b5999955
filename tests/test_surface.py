"""What release 1.0 offers keeps working: each public name, argument, flag, exit status and JSON key is used once."""

import json
from fractions import Fraction

import networkx as nx
import pytest
from support.samples import EXAMPLES, GAMESHOW, NO, PARETO, SUPREMUM, YES, needs

import smtmdp

COMMON = {"verdict", "query", "strategies", "relies_on", "changes"}
TARGETS = ["bike", "board"]
TINY = {"states": 1, "choices": 1, "targets": 1, "priorities": 1, "denominator": 1}
COUNTS = {"queries", "agreed", "disagreed", "declined", "crashed", "timeout", "unanswered"}
INFO = {"states", "choices", "transitions", "initial", "labels", "variables", "priorities", "end_components"}
INFO |= {"largest_end_component", "winning_region", "targets", "clean"}


def test_errors_keep_their_ancestors():
    ancestors = {
        smtmdp.InputError: ValueError,
        smtmdp.QueryError: smtmdp.InputError,
        smtmdp.LimitExceeded: smtmdp.InputError,
        smtmdp.InvalidCertificate: ValueError,
        smtmdp.NoAnswer: RuntimeError,
        smtmdp.InternalError: RuntimeError,
    }
    assert all(issubclass(kind, up) and issubclass(kind, smtmdp.SmtmdpError) for kind, up in ancestors.items())
    assert issubclass(smtmdp.SmtmdpWarning, UserWarning) and smtmdp.__version__


def test_models(gameshow, tmp_path):
    assert isinstance(gameshow, smtmdp.Model) and len(gameshow) == len(gameshow.states)
    assert gameshow.initial == "start" and gameshow.labels["bike"] and gameshow.priority("start") is not None
    assert gameshow.actions("start")["pair2"] == {"second": Fraction(1)}
    assert len(smtmdp.from_dict(document=smtmdp.to_dict(model=gameshow), decimals="exact", normalize=False)) == 6
    written = smtmdp.save(model=gameshow, path=tmp_path / "g.tra", query=None)
    options = {"initial": 1, "labels": written[1], "states": None, "decimals": "snap", "normalize": True}
    assert smtmdp.load(source=written[0], constants=None, **options).initial == "1"
    assert len(smtmdp.from_networkx(graph=nx.DiGraph([(0, 0)]), initial=0, decimals="exact", normalize=True)) == 1
    options = {"labels": lambda _: ["a"], "priority": lambda _: 2, "max_states": 5, "normalize": True}
    assert smtmdp.explore(initial=0, actions=lambda n: {"go": {n: 1}}, **options).priority("0") == 2
    assert smtmdp.info(model=gameshow, targets=TARGETS).keys() >= INFO
    limits = ("nesting", "digits", "exponent", "states", "transitions", "bytes", "steps", "arena", "machine", "models")
    with smtmdp.limits(**dict.fromkeys(limits, 2)), pytest.raises(smtmdp.LimitExceeded):
        smtmdp.load(GAMESHOW)


def test_results(gameshow, tmp_path):
    best = smtmdp.solve(model=gameshow, query=SUPREMUM, engine="sparse", epsilon="1/10", timeout=600)
    assert isinstance(best, smtmdp.Result) and best and best.verdict and best.query == SUPREMUM
    assert (best.values, best.attained, best.engine) == ([1], False, "sparse") and best.seconds
    assert best.to_dict().keys() >= COMMON | {"values", "attained", "epsilon", "engine"}
    best.save_certificate(path=tmp_path / "c.json")
    assert smtmdp.check(model=gameshow, certificate=tmp_path / "c.json", query=SUPREMUM).values == [1]
    with pytest.raises(smtmdp.InvalidCertificate) as caught:
        smtmdp.check(gameshow, best.certificate, query=YES)
    assert (caught.value.rule, caught.value.step) == ("claim", "") and caught.value.detail

    front = smtmdp.solve(gameshow, PARETO)
    assert [(v.point, v.attained) for v in front.vertices][-1] == ((1, Fraction(1, 3)), False)
    assert any(facet.weights == (1, 1) and facet.bound == Fraction(4, 3) for facet in front.facets)
    assert front.boundary[0].start == front.boundary[0].end and len(front.strategies) == len(front.vertices)
    assert front.to_dict().keys() >= COMMON | {"vertices", "facets", "boundary"}
    assert "(check-sat)" in smtmdp.encode(model=gameshow, query=YES)
    assert smtmdp.draw(model=gameshow, result=best, path=tmp_path / "g.dot").startswith("digraph")


def test_strategies(gameshow, tmp_path):
    strategy = smtmdp.solve(gameshow, YES).strategy
    assert isinstance(strategy, smtmdp.Strategy) and strategy.rule == "counter"
    assert strategy.probabilities == [Fraction(1, 2), Fraction(5, 6)]
    controller = strategy.controller(seed=1)
    assert isinstance(controller, smtmdp.Controller) and controller.step(state="start") == {"pair2": 1}
    controller.reset()
    assert controller.act(state="start") == "pair2"
    runs = strategy.simulate(runs=10, seed=1, max_steps=50)
    assert (runs.runs, len(runs.observed), runs.proved, runs.unfinished) == (10, 2, strategy.probabilities, 0)
    assert strategy.to_dict().keys() >= {"format", "version", "query", "proved", "initial", "rules"}
    assert strategy.to_dot().startswith("digraph")
    strategy.save(path=tmp_path / "s.json")
    judged = smtmdp.validate(model=gameshow, query=YES, strategy=tmp_path / "s.json")
    assert judged and judged.valid and judged.sure and (judged.lasso, judged.faults) == (None, [])
    assert judged.probabilities == strategy.probabilities


def test_operations(gameshow):
    region = smtmdp.winning_region(model=gameshow)
    assert region.states == set(region.strategy) == set(gameshow.states)
    assert smtmdp.is_clean(model=gameshow, targets=TARGETS)
    cleaned = smtmdp.clean(model=gameshow, targets=TARGETS)
    assert cleaned.targets == TARGETS and len(smtmdp.prune(model=cleaned.model, targets=TARGETS)) == 6
    assert list(smtmdp.project(model=gameshow, targets=TARGETS, direction=[1, 0]).actions("start")) == ["pair1"]


def test_campaigns(gameshow):
    options = {"cases": None, "random": None, "seed": 0, "out": None, "timeout": 60, "tolerance": 0.1}
    options |= {"peer_format": "json", "workers": 1, "scheduler": None}
    report = smtmdp.crosscheck(against="smt", model=gameshow, query=YES, **options)
    assert report.keys() >= COUNTS | {"peer", "disagreements", "incidents"} and report["agreed"] == 1
    report = smtmdp.prove(claim="engines-agree", out=None, workers=1, scheduler=None, **TINY)
    assert report.keys() >= {"claim", "holds", "bounds", "models", "applicable", "queries", "covered"}


def test_commands_on_a_certificate(cli):
    reading = ["--initial", "start", "--decimals", "exact", "--normalize", "--limit", "arena=99", "--timeout", "600"]
    solved = cli("solve", GAMESHOW, YES, *reading, "--engine", "smt", "--certificate", "c.json", "--stats", "--json")
    assert solved.json.keys() >= COMMON | {"engine", "seconds"}
    assert cli("solve", GAMESHOW, SUPREMUM, "--epsilon", "0.1", "--json").json["epsilon"] == "1/10"
    assert cli("check", GAMESHOW, "c.json", "--query", YES, "--stats", "--json").json.keys() >= COMMON | {"valid"}
    rejected = cli("check", GAMESHOW, "c.json", "--query", NO, "--json")
    assert rejected.status == 1 and rejected.json.keys() == {"valid", "step", "rule", "reason"}
    assert cli("strategy", GAMESHOW, "c.json", "--json").json["version"] == 1
    assert cli("strategy", GAMESHOW, "c.json", "--dot").out.startswith("digraph")
    assert cli("strategy", GAMESHOW, "c.json", "--output", "s.json").status == 0
    judged = cli("validate", GAMESHOW, YES, "s.json", "--json").json
    assert judged.keys() >= {"valid", "probabilities", "sure", "lasso", "faults"}
    assert cli("draw", GAMESHOW, "c.json", "-o", "g.dot").status == 0
    cli("solve", GAMESHOW, PARETO, "--certificate", "f.json")
    assert cli("strategy", GAMESHOW, "f.json", "--vertex", "1").status == 2
    runs = cli("simulate", GAMESHOW, "c.json", "--runs", "5", "--seed", "1", "--max-steps", "9", "--json").json
    assert runs.keys() >= {"runs", "seed", "paths", "observed", "proved", "unfinished"}


def test_commands_on_a_model(cli, write):
    assert cli("--version").out.startswith("smtmdp ") and cli("solve", "absent.json", YES).status == 2
    assert cli("solve", GAMESHOW, YES, "--timeout", "1e-9").status == 3
    assert "(check-sat)" in cli("encode", GAMESHOW, YES).out
    assert cli("convert", GAMESHOW, "g.pg", "--query", YES).status == cli("convert", GAMESHOW, "g.tra").status == 0
    states = write("other.sta", "(n)\n" + "".join(f"{n}:({n})\n" for n in range(6)))
    facts = cli("info", "g.tra", "--labels", "g.lab", "--states", states, "--targets", "bike", "--json").json
    assert facts.keys() >= INFO and facts["variables"] == ["n"]


@needs("stormpy")
def test_constants(cli):
    assert cli("info", EXAMPLES / "fairground.prism", "--const", "N=2", "--json").json["states"] > 6


@needs("matplotlib")
def test_pictures(cli, gameshow, tmp_path):
    assert cli("solve", GAMESHOW, PARETO, "--plot", "f.svg").status == 0 and (tmp_path / "f.svg").exists()
    assert smtmdp.solve(gameshow, PARETO).plot(path=None).axes


def test_campaign_commands(cli, write):
    cases = write("cases.jsonl", json.dumps({"file": str(GAMESHOW), "query": YES}))
    options = ["--against", "smt", "--timeout", "60", "--tolerance", "0.1", "--peer-format", "drn", "--workers", "1"]
    assert cli("crosscheck", *options, "--cases", cases, "--out", "out", "--json").json["agreed"] == 1
    assert cli("crosscheck", *options, "--random", "1", "--seed", "2", "--json").json.keys() >= COUNTS
    bounds = [word for name, value in TINY.items() for word in (f"--{name}", value)]
    assert cli("prove", "engines-agree", *bounds, "--workers", "1", "--json").json["holds"]
    refuted = cli("prove", "memoryless-suffices", "--workers", "1", "--json")
    assert refuted.status == 1
    assert refuted.json["counterexample"].keys() >= {"model", "query", "reason", "certificate", "folder"}
    assert "--scheduler" in cli("prove", "--help").out and "--scheduler" in cli("crosscheck", "--help").out
