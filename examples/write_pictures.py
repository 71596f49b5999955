"""Draw the pictures of the README and the tutorial:  python examples/write_pictures.py docs/pictures"""

import sys
from pathlib import Path

import smtmdp

EXAMPLES = Path(__file__).parent


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    commuter = smtmdp.load(EXAMPLES / "commuter.prism")
    result = smtmdp.solve(commuter, 'multi(A [ F "work" ], R{"time"}<=35 [ F "work" ])')
    smtmdp.draw(commuter, result, folder / "commuter.png")

    robot = smtmdp.load(EXAMPLES / "robot.prism")
    routes = {
        "robot-sure.png": 'multi(A [ F "bay" ], Rmin=? [ F "bay" ])',
        "robot-plan.png": 'multi(A [ F "bay" ], Rmin=? [ F "bay" ], P<=0.05 [ F broken ])',
    }
    for name, query in routes.items():
        smtmdp.draw(robot, smtmdp.solve(robot, query), folder / name, grid="x,y")
    frontier = smtmdp.solve(robot, 'multi(A [ F "bay" ], Rmin=? [ F "bay" ], Pmin=? [ F broken ])')
    frontier.plot(folder / "robot-frontier.png")

    patrol = smtmdp.load(EXAMPLES / "patrol.prism")
    query = 'multi(A [ G !"flat" ], A [ G F "dock" ], R{"energy"}min=? [ S ], R{"rounds"}max=? [ S ])'
    smtmdp.solve(patrol, query).plot(folder / "patrol-frontier.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
