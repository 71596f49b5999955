"""The commands and their options."""

import argparse
import math

import smtmdp
from smtmdp.base.limits import DEFAULTS
from smtmdp.cli.parser import ProgramParser

_QUERIES = """queries (put them in single quotes):
  Pmax=? [ "safe" U "goal" ]                                             an optimum, as in PRISM
  multi(A [ parity ], P>=1/2 [ F "bike" ], P>5/6 [ F "board" ])          is there such a strategy?
  multi(A [ F "work" ], R{"time"}min=? [ F "work" ])                     the least expected time
  multi(A [ G F "dock" ], Pmax=? [ F "goal" ], P<=0.01 [ F "crash" ])    a supremum
  multilex(A [ F "over" ], Pmax=? [ F "board" ], Pmax=? [ F "bike" ])    a lexicographic optimum
  multi(A [ F "over" ], Pmax=? [ F "bike" ], Pmax=? [ F "board" ])       a Pareto frontier
Inside multi, A [ ... ] must hold on every path that the strategy allows."""
_EXITS = """exit status:
  0  answered (true or false), valid, or no disagreement
  1  invalid certificate or strategy, disagreement, or counterexample
  2  unreadable or unsupported input, or wrong usage
  3  no answer: time or memory ran out
  4  a fault in smtmdp"""
_PEERS = """peers:
  prism, 'prism:OPTIONS'          the prism on the path
  storm, storm-exact, storm-smt   Storm by default, in exact mode, and with its SMT method
  z3, cvc5                        these solvers on the whole query as one formula
  smt, sparse                     this engine of ours against the other
  file.py:function                function(model, query) gives a number, a verdict, an answer, or None
  'cmd:COMMAND'                   COMMAND MODEL QUERY prints a number, true, false, unsupported, or JSON"""
_CLAIMS = """a typed claim joins queries, clean and comparisons by ! & | => <=>; free names are thresholds:
  'clean & multi(P>p [ F "t0" ]) => multi(A [ parity ], P>p [ F "t0" ])'
other claims:
  engines-agree           both engines give the same answers
  strict-ignores-parity   in clean models, parity does not matter to strict thresholds
  achievable-is-convex    midpoints of achievable thresholds are achievable
  memoryless-suffices     strategies need no memory (false)
  file.py:function        function(model, query) returns True"""
_MARKS = """marks on a map:
  coloured cell      one of the first eight labels that depend on the place alone; for the certificate of a
                     filter like printall, the value, and then labels are outlines
  grey cell          no state
  blue arrow         the expected movement under the strategy's action, where a leap counts as one step;
                     a dot if it stays, and short arrows if the outcomes cancel
  thin black arrow   the same, once the strategy plays safe, or off a patrol's usual round
  several arrows     the action depends on other variables, memory or chance; the fainter, the fewer states take it
  several panels     one for each set of terms that are already decided, up to six
  red cross          each of the cell's states must be avoided, at least after some history
  red line           the path of a bare A or E"""


def _seconds(text: str) -> float:
    try:
        if 0 < (value := float(text)) < math.inf:
            return min(value, 1e9)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number of seconds, not '{text}'")


def _grid(text: str) -> int | str:
    if text == "any":
        return text
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a whole number or any, not '{text}'") from None


def _limit(text: str) -> tuple[str, int]:
    name, _, value = text.partition("=")
    if not (value := value.replace("_", "")).isdecimal() or len(value) > 18:
        raise argparse.ArgumentTypeError(f"expected NAME=N, like arena=50000000, not '{text}'")
    return name.strip(), int(value)


def _model_options(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    what = "a .json, .prism, .jani, .umb, .tra, .pexp, .drn or .pg file, perhaps compressed"
    parser.add_argument("model", metavar="MODEL", nargs="?" if optional else None, help=what)
    add = parser.add_argument_group("reading the model").add_argument
    constants = "values for the constants of the model and the query; solve takes ranges too, like N=8:2:12"
    add("--const", "-const", "--constants", action="append", metavar="N=3,K=2", help=constants)
    add("--initial", metavar="STATE", help="the initial state: a name, a number, or an expression")
    add("--labels", metavar="FILE", help="a .tra file's .lab (default: the one beside it)")
    add("--states", metavar="FILE", help="a .tra file's .sta (default: the one beside it)")
    add("--rewards", action="append", metavar="FILE", help="a .tra file's reward file (default: those beside it)")
    add("--decimals", choices=("exact", "snap"), help="take decimals as written, or as the simplest near fractions")
    add("--normalize", action="store_true", help="scale rows that do not sum to 1")


def _campaign_options(parser: argparse.ArgumentParser, out: str) -> None:
    add = parser.add_argument_group("running the campaign").add_argument
    add(
        "--out",
        default=out,
        metavar="DIR",
        help="for findings, and the journal that lets a killed run resume (%(default)s)",
    )
    add("--workers", type=int, metavar="N", help="local processes (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def build_parser() -> argparse.ArgumentParser:
    raw = argparse.RawDescriptionHelpFormatter
    about = (
        "Strategies for MDPs that meet one objective on every path, and others in probability or expectation.\n"
        "The answers are exact, and each has a checked certificate."
    )
    top = ProgramParser(
        "smtmdp", description=about, epilog=f"{_QUERIES}\n\n{_EXITS}", formatter_class=raw, allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=f"smtmdp {smtmdp.__version__}")
    commands = top.add_commands()

    def command(
        name: str, summary: str, *positional: str, epilog: str | None = None, json: bool = True
    ) -> argparse.ArgumentParser:
        description = summary[0].upper() + summary[1:] + "."
        parser = commands.add_parser(
            name, help=summary, description=description, epilog=epilog, formatter_class=raw, allow_abbrev=False
        )
        if name != "prove":
            _model_options(parser, optional=name == "crosscheck")
        for word in positional:
            parser.add_argument(word, metavar=word.upper(), nargs="?" if name == "solve" else None, help=helps[word])
        if name in ("solve", "check", "encode", "convert", "validate", "crosscheck"):
            selection = "the property with this name or number, from 1; solve takes several"
            parser.add_argument("--property", action="append", metavar="NAME", help=selection)
        if json:
            parser.add_argument("--json", action="store_true", help="print JSON, one object per answer")
        if name in ("solve", "check", "strategy", "info"):
            more = "also tell of arenas, stopping rules and cleanness, and list all of a frontier"
            parser.add_argument("--verbose", action="store_true", help=more)
        if name in ("solve", "check", "strategy", "simulate", "validate"):
            parser.add_argument("--exact", action="store_true", help="exact answers, with long fractions in full")
        if name in ("solve", "check"):
            parser.add_argument("--plot", metavar="FILE", help="draw a Pareto frontier (.png, .svg or .pdf)")
            parser.add_argument("--csv", metavar="FILE", help="write a frontier's vertices, or a filter's states")
        if name not in ("crosscheck", "prove"):
            parser.add_argument("--timeout", type=_seconds, metavar="S", help="give up after S seconds")
        parser.add_argument(
            "--limit", type=_limit, action="append", metavar="NAME=N", help="change a limit: " + ", ".join(DEFAULTS)
        )
        return parser

    helps = {
        "query": "the query, in single quotes, or a property file; without it, a JANI model's own properties",
        "other": "another model, such as PRISM's or Storm's export of the same source",
        "certificate": "a file that solve --certificate wrote",
        "output": "the file to write: .json, .umb, .tra (with its .lab, .sta and reward files), .drn or .pg",
        "strategy": "our JSON or CSV, Storm's scheduler JSON, or a file of PRISM's -exportstrat",
        "claim": "a claim in single quotes, or one of the names below",
    }
    vertex = "for a frontier: the vertex whose strategy is meant, from 1"

    add = command(
        "solve", "answer a query or a property file, with certificates", "query", epilog=_QUERIES
    ).add_argument
    add("--engine", choices=("auto", "smt", "sparse"), default="auto", help="auto: smt for tiny arenas, else sparse")
    add("--certificate", metavar="FILE", help="write the certificate (.json, or compressed: .json.gz)")
    add("--epsilon", metavar="E", help="for a supremum that is not attained, find a strategy within E of it")
    precision = "enclose an optimum or a frontier within E; auto, the default for plain text: only if exact is slow"
    add("--precision", metavar="E", help=precision)
    add("--stats", action="store_true", help="report the time per phase")

    add = command("check", "verify a certificate, without a solver", "certificate").add_argument
    add("--query", help="insist that the certificate is about this query, up to spacing and spelling of numbers")
    add("--stats", action="store_true", help="report the time per phase")

    add = command("encode", "print a threshold query as SMT-LIB 2", "query", json=False).add_argument
    add("--no", action="store_true", help="make it satisfiable exactly when the answer is no, instead of yes")

    add = command("strategy", "show or export a certificate's strategy", "certificate").add_argument
    add("--dot", action="store_true", help="print the finite-memory machine as DOT")
    add("-o", "--output", metavar="FILE", help="a .json, .csv or .dot file, or .drn for the induced Markov chain")
    add("--compact", action="store_true", help="for JSON and CSV: never unroll a counter or a quota (version 2)")
    add("--vertex", type=int, metavar="N", help=vertex)

    add = command("simulate", "run a certificate's strategy", "certificate").add_argument
    add("--runs", type=int, default=10_000, metavar="N", help="how many runs (%(default)s)")
    add("--seed", type=int, default=0, metavar="S", help="the random seed (%(default)s)")
    add("--max-steps", type=int, default=100_000, metavar="N", help="cut a run off after N steps (%(default)s)")
    add("--show-run", action="store_true", help="print the first run, step by step")
    add("--vertex", type=int, metavar="N", help=vertex)

    add = command(
        "draw", "draw a small model or a map, with a strategy or a refutation on top", epilog=_MARKS, json=False
    ).add_argument
    add("certificate", metavar="CERTIFICATE", nargs="?", help=helps["certificate"])
    add("-o", "--output", metavar="FILE", help="a .png, .svg, .pdf or .dot file (default: print DOT)")
    add("--grid", metavar="X,Y", help="draw a map of two variables, with the strategy as arrows")
    add("--vertex", type=int, metavar="N", help=vertex)

    add = command("convert", "write a model in another format", "output", json=False).add_argument
    add("--query", help="for .pg: the query whose sure objective defines the game (default: the priorities)")
    add("--rounded", action="store_true", help="for .umb, .tra and .drn: write doubles or decimals, not fractions")

    summary = "write a proof that anyone can check with Python's standard library"
    add = command("pack", summary, "certificate", json=False).add_argument
    add("-o", "--output", required=True, metavar="FOLDER", help="for the model, the certificate and a verifier")

    add = command("compare", "tell whether two files hold the same model", "other").add_argument
    add("--tolerance", metavar="E", help="for exports in floats: numbers may be E apart (relative above 1)")

    add = command("info", "describe a model").add_argument
    add("--targets", nargs="+", metavar="LABEL", help="the targets for cleanness (default: the labels of sinks only)")

    parser = command("validate", "judge a strategy that was made elsewhere", "query", "strategy")
    add = parser.add_argument_group("what Storm's scheduler JSON does not say").add_argument
    add("--built", choices=("whole", "cut"), help="Storm built the whole model, or cut it off at the formula's target")
    add("--initial-memory", type=int, metavar="M", help="the memory in which the scheduler starts")

    parser = command("crosscheck", "referee another implementation", epilog=_PEERS)
    add = parser.add_argument
    add("query", metavar="QUERY", nargs="?", help=helps["query"])
    add("--against", metavar="PEER", help="one of the peers below")
    add("--write", metavar="FOLDER", help="instead, write the instances and answers in the layout of PRISM's tests")
    add("--cases", metavar="FILE", help="a file with one case per line, instead of MODEL and QUERY")
    add("--random", type=int, metavar="N", help="N random instances (200 if nothing else is given)")
    add("--seed", type=int, default=0, metavar="S", help="their seed (%(default)s)")
    kinds = "from reach,rewards,recurrent,ltl,averages (default: the first three; reach for your own peer)"
    add("--terms", metavar="KINDS", help=kinds)
    forms = "only queries of this form, with free names for thresholds and step bounds; 'plain' is all single optima"
    add("--ask", action="append", metavar="QUERY", help=forms)
    add("--families", metavar="NAMES", help="only models of these families, such as slow,leaks,end-components")
    add("--timeout", dest="patience", type=_seconds, default=60, metavar="S", help="seconds per answer (%(default)s)")
    add("--tolerance", type=float, default=1e-3, metavar="E", help="for values that are floats (%(default)s)")
    add("--peer-format", choices=("json", "drn", "tra"), default="json", help="how a command gets its model")
    _campaign_options(parser, "crosscheck-out")

    parser = command("prove", "decide a claim on every small model", "claim", epilog=_CLAIMS)
    add = parser.add_argument_group("bounds").add_argument
    add("--states", type=int, default=2, metavar="S", help="states that are no sinks (%(default)s)")
    add("--choices", type=int, default=2, metavar="C", help="choices per state (%(default)s)")
    add("--targets", type=int, metavar="T", help="targets t0, t1, ... (1, or as many as the claim names)")
    add("--priorities", type=int, default=2, metavar="P", help="priorities go from 0 to P-1 (%(default)s)")
    add("--denominator", type=_grid, default=2, metavar="D", help="probabilities are multiples of 1/D, or any (2)")
    add(
        "--thresholds", type=_grid, metavar="E", help="free names are multiples of 1/E, or any (any, where it is cheap)"
    )
    add("--rewards", type=int, default=0, metavar="R", help="states earn 0 to R, and queries get an R term")
    add("--recurrent", action="store_true", help='states may be "marked", and queries get a G F or F G term')
    add = parser.add_argument_group("method").add_argument
    add("--random", type=int, metavar="N", help="only search N random models for a counterexample")
    add("--seed", type=int, default=0, metavar="S", help="their seed (%(default)s)")
    add("--encode", metavar="FILE", help="also write the claim's SMT-LIB formula, which is unsat exactly if it holds")
    add("--no-lemmas", dest="lemmas", action="store_false", help="do not tell the solver of weak duality")
    add("--timeout", dest="patience", type=_seconds, metavar="S", help="stop after S seconds, with what is proved")
    _campaign_options(parser, "prove-out")
    return top
