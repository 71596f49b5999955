"""`validate` on our own CSV."""

import pytest
from support.samples import EXAMPLES, YES

import smtmdp

pytestmark = pytest.mark.filterwarnings("ignore:.*its numbers are rounded")
BOTH = 'multi(P=? [ F "bike" ], P=? [ F "board" ])'
THIRDS = "state,action,probability\nstart,pair1,0.333333333333333\nstart,pair2,0.666666666666667\n"
THIRDS += "first,green,1\nsecond,green,1\n"


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    ("file", "query"),
    [
        ("gameshow.json", YES),
        ("gameshow.prism", 'multi(P>=3/4 [ F "bike" ], P>=7/12 [ F "board" ])'),
        ("commuter.prism", 'multi(A [ F "work" ], R{"time"}<=35 [ F "work" ])'),
        ("robot.prism", 'multi(A [ G !broken ], P>=1 [ G F x=0 ], P>=1 [ G F "sand" ])'),
    ],
)
def test_the_csv_is_judged_like_the_json(tmp_path, file, query, compact):
    model = smtmdp.load(EXAMPLES / file)
    strategy = smtmdp.solve(model, query, engine="sparse").strategy
    strategy.save(tmp_path / "s.csv", compact=compact)
    judged = smtmdp.validate(model, query, tmp_path / "s.csv")
    assert judged.valid and judged == smtmdp.validate(model, query, strategy)


def test_quotas_get_their_chances_from_the_model(gameshow, write):
    rows = [
        "state,memory,action,quota,then",
        "start,0,pair2,1/2,1.0",
        "start,1,pair1,,",
        "first,1,green,,",
        "second,0,green",
    ]
    mixed = write("s.txt", "0=0.5:pair1+0.5:pair2\n1=green\n2=green\n")
    assert smtmdp.validate(gameshow, BOTH, write("s.csv", "\n".join(rows))) == smtmdp.validate(gameshow, BOTH, mixed)


@pytest.mark.parametrize(
    "text",
    [
        THIRDS,
        "\ufeffMy plan\r\n\r\n" + THIRDS.replace(",", ";").replace(".", ",").replace("\n", ";\r\n") + ";;;\r\n",
        THIRDS.replace(",", "\t").replace("state\taction", '"State"\t"Action"'),
    ],
)
def test_a_spreadsheet_s_copy_reads_alike(gameshow, write, text):
    exact = write("s.txt", "0=1/3:pair1+2/3:pair2\n1=green\n2=green\n")
    assert smtmdp.validate(gameshow, BOTH, write("s.csv", text)) == smtmdp.validate(gameshow, BOTH, exact)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("probability", "chance", 'line 1: the column "chance"'),
        ("first,green", "first,blue", 'line 4: .*no action "blue"'),
        ("first,green,1", "first,green,1,2", "line 4: there are 4 cells"),
        ("0.333333333333333", "0.3", "sum to 1"),
    ],
)
def test_a_fault_is_named(gameshow, write, old, new, words):
    with pytest.raises(smtmdp.InputError, match=words):
        smtmdp.validate(gameshow, BOTH, write("s.csv", THIRDS.replace(old, new)))
