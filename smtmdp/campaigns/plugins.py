"""Users' own functions, named as `file.py:function`."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from smtmdp.base import files
from smtmdp.base.errors import InputError, shorten


@dataclass(frozen=True)
class Plugin:
    """It carries the file's text, so a cluster's workers need not see the file, and editing it starts a new journal."""

    path: str
    source: str
    name: str
    folder: str  # absolute, for the modules that it imports from beside it

    @staticmethod
    def named(spec: str) -> "Plugin | None":
        path, _, name = spec.rpartition(":")
        if not path.lower().endswith(".py"):
            return None
        plugin = Plugin(path, files.read_text(path), name, str(Path(path).absolute().parent))
        plugin.load()
        return plugin

    def load(self) -> None:
        _function(self)

    def __call__(self, *args: Any) -> Any:
        return _function(self)(*args)


@lru_cache
def _function(plugin: Plugin) -> Callable[..., Any]:
    module = sys.modules["smtmdp_plugin"] = ModuleType("smtmdp_plugin")
    module.__file__ = str(Path(plugin.folder, Path(plugin.path).name))
    sys.path.insert(0, plugin.folder)
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(plugin.source, plugin.path, "exec"), module.__dict__)
    except Exception as error:
        raise InputError(f"{plugin.path}: cannot be loaded: {describe(error)}") from None
    finally:
        sys.path.remove(plugin.folder)
    if not callable(function := getattr(module, plugin.name, None)):
        raise InputError(f"{plugin.path}: there is no function '{shorten(plugin.name)}'")
    return function


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {shorten(error, 300)}"


def identify(function: Callable[..., Any]) -> tuple[str, str]:
    """A function's name for reports, and what tells it from others for the journal."""
    if isinstance(function, Plugin):
        return f"{function.path}:{function.name}", function.source
    code = getattr(function, "__code__", None)
    cells = [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]
    literals = [value for value in (*getattr(code, "co_consts", ()), *cells) if isinstance(value, int | float | str)]
    return getattr(function, "__name__", type(function).__name__), repr((code and code.co_code, literals))
