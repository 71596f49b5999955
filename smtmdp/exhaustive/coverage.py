"""What a proof has covered, in words."""

from smtmdp.base.errors import plural
from smtmdp.exhaustive.enumeration import Bounds
from smtmdp.exhaustive.syntax import Claim
from smtmdp.exhaustive.thresholds import NEAR


def models_covered(bounds: Bounds, any_probability: bool = False) -> str:
    probabilities = "any real numbers" if any_probability else f"multiples of 1/{bounds.denominator}"
    words = (
        f"Every MDP, up to renaming states and actions, with at most {plural(bounds.states, 'inner state')}, all "
        f"reachable, each with a priority below {bounds.priorities} and at most "
        f"{plural(bounds.choices, 'distinct choice')}, whose probabilities are {probabilities}, "
        f"and with one sink of priority 0 for each subset of {plural(bounds.targets, 'target')}."
    )
    if bounds.rewards:
        words += f" Each inner state earns 0 to {bounds.rewards}."
    if bounds.recurrent:
        words += ' Each inner state is "marked" or not.'
    return words


def queries_covered(bounds: Bounds) -> str:
    words = (
        " On each, with every mix of >= and >: the vertices of the achievable set, the centre of each of its faces, "
        f"and the points {NEAR} above and below those on its frontier."
    )
    if bounds.rewards:
        words += (
            " Each query has one of: an upper bound on the reward until a sink, an upper bound on the total, "
            "or a lower bound on the total."
        )
    if bounds.recurrent:
        words += ' Each query has a lower bound on G F or on F G "marked".'
    return words


def thresholds_covered(claim: Claim, steps: int | None, optima: bool = False) -> str:
    if not claim.names:
        return ""
    values = "every real number" if steps is None else f"every multiple of 1/{steps}"
    words = f" On each, for {', '.join(claim.names)}: {values} from 0 to 1"
    if optima:
        words += ", and each value there at which a threshold with one name is its query's optimum"
    if any(own.constant or [factor for _, factor in own.factors] != [1] for own in claim.ranged):
        words += ", as far as the bounds on probabilities stay between 0 and 1"
    return words + "."
