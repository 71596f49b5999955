"""`check`: the public face of the checker."""

import os
from typing import Any

from smtmdp.api.results import Result
from smtmdp.base import clock, files
from smtmdp.base.errors import InputError, InvalidCertificate
from smtmdp.base.files import PathLike
from smtmdp.core import certificate as certificates
from smtmdp.core.checker.claims import check_certificate
from smtmdp.core.checker.outcomes import Evaluated
from smtmdp.core.model.model import Model, ModelData, data_of
from smtmdp.core.query.nesting import parse_question


def check(model: Model, certificate: dict[str, Any] | PathLike | Result, *, query: str | None = None) -> Result:
    """Prove a certificate's claim on a model and give that claim, or raise `InvalidCertificate`. No solver runs.

    The certificate is a file's name, its JSON content, or a result. With `query`, the claim must be about that.
    `InputError` says that the file is unreadable, or is no certificate.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> certificate = smtmdp.solve(model, 'Rmin=? [ F "work" ]').certificate
    >>> smtmdp.check(model, certificate, query='Rmin=? [ F "work" ]').values
    [Fraction(33, 1)]
    """
    data = data_of(model)
    if query is not None:
        parse_question(query, data)  # A fault in it is reported before the certificate is read.
    with clock.phase("checking"):
        if isinstance(certificate, str | os.PathLike):
            document, source = files.read_json(certificate), certificate
        else:
            document, source = (
                certificate.certificate if isinstance(certificate, Result) else certificate,
                "certificate",
            )
        version = files.check_format(document, certificates.FORMAT, source, certificates.VERSION)
        try:
            checked = check_certificate(data, document, version, query)
        except InvalidCertificate as rejection:
            renumbered = _in_first_numbering(data, rejection) if version == 1 else None
            if renumbered is None:
                raise
            checked = check_certificate(renumbered, document, version, query)
        if isinstance(checked, Evaluated):
            from smtmdp.api.values import ValuesResult

            return ValuesResult(checked, document)
        return Result(checked, document)


def _in_first_numbering(model: ModelData, rejection: InvalidCertificate) -> ModelData | None:
    """The model as release 1.0 numbered it, if that differs. Only stormpy can tell, so this is tried second."""
    try:
        return None if model.earlier_numbering is None else model.earlier_numbering(model)
    except InputError as error:
        detail = f"{rejection.detail} (if release 1.0 wrote it: {error})"
        raise InvalidCertificate(rejection.rule, detail, rejection.step) from None
