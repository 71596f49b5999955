"""From a Gymnasium environment's table to a controller that runs in it:  python examples/frozen_lake.py [map.png]

It needs `pip install gymnasium`. On the slippery 8x8 lake, we ask for the quickest way that can never end in a hole.
"""

import sys
import warnings
from collections import Counter
from typing import Any

import gymnasium

import smtmdp

QUERY = 'multi(A [ G !"hole" ], R{"steps"}min=? [ F "goal" ])'
EPISODES = 200


def model_of(lake: Any, start: int) -> smtmdp.Model:
    """`lake.P[state][action]` lists the outcomes as (probability, next state, reward, terminated)."""

    def actions(state: int) -> dict[int, Counter[int]]:
        rows: dict[int, Counter[int]] = {action: Counter() for action in lake.P[state]}
        for action, outcomes in lake.P[state].items():
            for probability, following, _, _ in outcomes:
                rows[action][following] += probability  # At a wall, two outcomes are the same state.
        return rows

    return smtmdp.explore(
        start,
        actions,
        labels=lambda state: {"hole": lake.desc.flat[state] == b"H", "goal": lake.desc.flat[state] == b"G"},
        variables=lambda state: {"x": state % lake.ncol, "y": lake.nrow - 1 - state // lake.ncol},
        state_rewards=lambda state: {"steps": 1},
        decimals="snap",  # The table's 0.33333333333333337 means 1/3.
    )


def run_episode(environment: Any, controller: smtmdp.Controller, seed: int) -> tuple[bool, int]:
    """Whether it reached the goal, and after how many steps it ended."""
    state, _ = environment.reset(seed=seed)
    controller.reset()
    steps, terminated = 0, False
    while not terminated:
        state, reward, terminated, _, _ = environment.step(int(controller.act(state)))
        steps += 1
    return reward == 1, steps


def main(picture: str | None = None) -> None:
    warnings.filterwarnings("ignore", ".*read as the simplest fractions", smtmdp.SmtmdpWarning)
    environment = gymnasium.make("FrozenLake-v1", map_name="8x8", max_episode_steps=-1)
    model = model_of(environment.unwrapped, environment.reset(seed=0)[0])
    result = smtmdp.solve(model, QUERY)
    print(f"proved: no hole on any path, and {float(result.values[0]):.1f} steps to the goal on average")

    controller = result.strategy.controller(seed=0)
    arrived, steps = zip(*(run_episode(environment, controller, seed) for seed in range(EPISODES)), strict=True)
    print(f"in Gymnasium: {sum(arrived)} of {EPISODES} episodes arrive, after {sum(steps) / EPISODES:.1f} on average")
    if picture:
        smtmdp.draw(model, result, picture, grid="x,y")


if __name__ == "__main__":
    main(*sys.argv[1:2])
