"""Certificates of version 1 may rest on a numbering of the model that only stormpy can give."""

import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

from smtmdp.api.results import Result
from smtmdp.base import files
from smtmdp.base.errors import InputError, InvalidCertificate
from smtmdp.core.model.model import Model, data_of

_Check = TypeVar("_Check", bound=Callable[..., Result])


def or_in_earlier_numbering(check: _Check) -> _Check:
    """Let `check` try a rejected certificate of version 1 once more, if the model had another numbering then."""

    @functools.wraps(check)
    def checked(model: Model, certificate: Any, **options: Any) -> Result:
        try:
            return check(model, certificate, **options)
        except InvalidCertificate as rejection:
            data = data_of(model)
            if data.earlier_numbering is None:
                raise
            document = files.read_json(certificate) if isinstance(certificate, str | os.PathLike) else certificate
            if not isinstance(document, dict) or document.get("version") != 1:
                raise
            try:
                earlier = data.earlier_numbering(data)
            except InputError as error:
                detail = f"{rejection.detail} (if release 1.0 wrote it: {error})"
                raise InvalidCertificate(rejection.rule, detail, rejection.step) from None
            if earlier is None:
                raise
        return check(Model(earlier), document, **options)

    return cast(_Check, checked)
