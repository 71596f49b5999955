"""Results in a notebook."""

import base64
from importlib.util import find_spec

from smtmdp.base.layout import as_html
from smtmdp.core.certificate.proofs import Frontier
from smtmdp.core.checker.checked import Checked
from smtmdp.report.explain import explanation


def result_html(claim: Checked) -> str:
    """The explanation and, where it can be drawn, the frontier."""
    text = as_html([claim.query.shown, *explanation(claim)])
    if not isinstance(claim.proof, Frontier) or len(claim.query.optimised) > 3 or not find_spec("matplotlib"):
        return text
    from smtmdp.report.figures import render
    from smtmdp.report.plot import plot_frontier

    picture = base64.b64encode(render(plot_frontier(claim, None), "svg")).decode()
    return f'{text}<img alt="Pareto frontier" src="data:image/svg+xml;base64,{picture}">'
