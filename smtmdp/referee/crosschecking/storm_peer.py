"""Storm as a peer: by default, in exact mode, and with its own SMT method."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smtmdp.base import files
from smtmdp.campaigns.isolation import Declined
from smtmdp.core.model.model import Model, data_of
from smtmdp.formats.save import drn_text
from smtmdp.formats.storm_models import import_stormpy
from smtmdp.referee.crosschecking.peer import Peer
from smtmdp.referee.crosschecking.translation import Translation

_REFUSALS = re.compile("NotSupported|NotImplemented|InvalidProperty|IllegalArgument|not supported|only supports", re.I)


@dataclass(frozen=True)
class Storm(Peer):
    def prepare(self) -> None:
        import_stormpy(f"the peer {self.name}")

    def export(self, model: Model, query: str, folder: Path) -> None:
        translated = Translation(data_of(model), query, "Storm")
        files.write(folder / "storm.props", translated.text + "\n")
        files.write(folder / "model.drn", drn_text(translated.model, []))

    def answer(self, model: Model, query: str, folder: Path) -> dict[str, Any]:
        stormpy, exact = import_stormpy(self.name), self.name != "storm"
        built = stormpy.build_model_from_drn[stormpy.Rational if exact else float](str(folder / "model.drn"))
        environment = stormpy.environments.exact() if exact else stormpy.environments.default(built)
        if self.name == "storm-smt":
            environment.modelchecker().multi().method = stormpy.environments.MultiObjectiveMethod.CONSTRAINT_BASED
        try:
            formula = stormpy.parse_property((folder / "storm.props").read_text())
            result = stormpy.model_checking(built, formula, only_initial_states=True, environment=environment)
        except (RuntimeError, stormpy.exceptions.StormError) as error:
            if _REFUSALS.search(str(error)):
                raise Declined(error) from None
            raise
        value = result[built.initial_states[0]]
        if isinstance(value, bool):
            return {"verdict": value}
        value = result.get_value(built.initial_states[0])
        return {"verdict": True, "values": [str(value) if exact else float(value)]}
