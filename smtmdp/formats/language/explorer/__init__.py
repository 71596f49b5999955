"""From a network to its reachable states: `explore`.

`program.py` and `code.py` turn the network into a few Python methods on packed states, which complete the generic
`kernel.py`. `driver.py` runs that, and for a large model has `machine.py` compile the very same source.
"""

from smtmdp.formats.language.explorer.assembly import Explored, count_initial_states, explore

__all__ = ["Explored", "count_initial_states", "explore"]
