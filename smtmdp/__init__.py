"""Strategies for MDPs that meet one objective on every path, and others in probability or expectation.

The answers are exact, and each has a checked certificate. Start with `load`, `solve` and `check`.
The names in `__all__` are the public interface. Everything else may change. Modules load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from smtmdp.base.version import VERSION

__version__ = VERSION

_MODULES = {
    "base.limits": ["limits"],
    "referee.crosschecking.crosscheck": ["crosscheck"],
    "referee.crosschecking.asserting": ["assert_agrees"],
    "referee.comparing.comparison": ["compare"],
    "exhaustive.prove": ["prove"],
    "api.checking": ["check"],
    "api.packing": ["pack"],
    "base.errors": [
        "InputError",
        "InternalError",
        "InvalidCertificate",
        "LimitExceeded",
        "NoAnswer",
        "QueryError",
        "SmtmdpError",
        "SmtmdpWarning",
    ],
    "formats.load": ["load"],
    "formats.save": ["save"],
    "core.model.builders": ["from_dict", "from_networkx", "to_dict"],
    "core.model.exploring": ["explore"],
    "core.model.model": ["Model"],
    "api.operations": ["clean", "is_clean", "project", "prune", "winning_region"],
    "api.drawing": ["draw"],
    "api.info": ["info"],
    "api.results": ["Result"],
    "api.solving": ["encode", "solve"],
    "strategy.controller": ["Controller"],
    "strategy.strategy": ["Strategy"],
    "referee.judging.validation": ["validate"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from smtmdp.api.checking import check as check
    from smtmdp.api.drawing import draw as draw
    from smtmdp.api.info import info as info
    from smtmdp.api.operations import clean as clean
    from smtmdp.api.operations import is_clean as is_clean
    from smtmdp.api.operations import project as project
    from smtmdp.api.operations import prune as prune
    from smtmdp.api.operations import winning_region as winning_region
    from smtmdp.api.packing import pack as pack
    from smtmdp.api.results import Result as Result
    from smtmdp.api.solving import encode as encode
    from smtmdp.api.solving import solve as solve
    from smtmdp.base.errors import InputError as InputError
    from smtmdp.base.errors import InternalError as InternalError
    from smtmdp.base.errors import InvalidCertificate as InvalidCertificate
    from smtmdp.base.errors import LimitExceeded as LimitExceeded
    from smtmdp.base.errors import NoAnswer as NoAnswer
    from smtmdp.base.errors import QueryError as QueryError
    from smtmdp.base.errors import SmtmdpError as SmtmdpError
    from smtmdp.base.errors import SmtmdpWarning as SmtmdpWarning
    from smtmdp.base.limits import limits as limits
    from smtmdp.core.model.builders import from_dict as from_dict
    from smtmdp.core.model.builders import from_networkx as from_networkx
    from smtmdp.core.model.builders import to_dict as to_dict
    from smtmdp.core.model.exploring import explore as explore
    from smtmdp.core.model.model import Model as Model
    from smtmdp.exhaustive.prove import prove as prove
    from smtmdp.formats.load import load as load
    from smtmdp.formats.save import save as save
    from smtmdp.referee.comparing.comparison import compare as compare
    from smtmdp.referee.crosschecking.asserting import assert_agrees as assert_agrees
    from smtmdp.referee.crosschecking.crosscheck import crosscheck as crosscheck
    from smtmdp.referee.judging.validation import validate as validate
    from smtmdp.strategy.controller import Controller as Controller
    from smtmdp.strategy.strategy import Strategy as Strategy


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'smtmdp' has no attribute '{name}'")
    return getattr(import_module(f"smtmdp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
