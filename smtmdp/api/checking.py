"""`check`: the public face of the checker."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

from smtmdp.api.provenance import Provenance, recognise
from smtmdp.api.results import Result
from smtmdp.base import clock, files
from smtmdp.base.errors import InputError, InvalidCertificate, shorten, warn
from smtmdp.base.files import PathLike
from smtmdp.core import certificate as certificates
from smtmdp.core.checker.claims import check_certificate
from smtmdp.core.checker.outcomes import Evaluated
from smtmdp.core.model.model import Model, ModelData, data_of
from smtmdp.core.query.nesting import parse_question
from smtmdp.formats.fingerprints import relisted


def check(model: Model, certificate: dict[str, Any] | PathLike | Result, *, query: str | None = None) -> Result:
    """Prove a certificate's claim on a model and give that claim, or raise `InvalidCertificate`. No solver runs.

    The certificate is a file's name, its JSON content, or a result. With `query`, the claim must be about that.
    The result's `made_for` tells whether this is the model that the certificate was made for.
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
        data = replace(data, is_explicit=False)  # It has all the names, so the certificate may supply no meaning.
    with clock.phase("checking"):
        if isinstance(certificate, str | os.PathLike):
            document, source = files.read_json(certificate), certificate
        else:
            document, source = (
                certificate.certificate if isinstance(certificate, Result) else certificate,
                "certificate",
            )
        version = files.check_format(document, certificates.FORMAT, source, certificates.VERSION)
        made_for, proof = None, document
        if version >= 3:  # The rules do not see the key `model`.
            proof = {key: part for key, part in document.items() if key != "model"}
            data, made_for = recognise(data, document.get("model"), str(document.get("query")))
        try:
            result = _result(data, proof, version, query)
        except InvalidCertificate as rejection:
            if version >= 3:
                _explain(rejection, made_for)
                raise
            result = _in_other_order(data, proof, version, query, rejection)
    if made_for is not None and made_for.supplied:
        meanings = shorten("; ".join(made_for.supplied), 2000)
        warn(
            f"{data.file} lacks some of the query's names, so the answer is for the certificate's meanings: {meanings}"
        )
    result.certificate, result.made_for, result._given = document, made_for, data_of(model)
    return result


def _result(model: ModelData, document: dict[str, Any], version: int, query: str | None) -> Result:
    checked = check_certificate(model, document, version, query)
    if isinstance(checked, Evaluated):
        from smtmdp.api.values import ValuesResult

        result: Result = ValuesResult(checked, document)
    else:
        result = Result(checked, document)
    result._model = model
    return result


def _explain(rejection: InvalidCertificate, made_for: Provenance | None) -> None:
    """Another model is likely the cause, and belongs in the message. That it is the same one is a note."""
    if made_for is not None and made_for.is_same:
        rejection.add_note(str(made_for))
    elif made_for is not None:
        rejection.detail += f"\n{made_for}"
        rejection.args = (rejection.rule, rejection.detail, rejection.step)
        rejection.add_note("Give the model, the constants and the initial state that it was made with.")


def _in_other_order(
    model: ModelData, document: dict[str, Any], version: int, query: str | None, rejection: InvalidCertificate
) -> Result:
    """An older certificate does not say which order it rests on.

    A JSON model may be a conversion, and list its states in the original's order. And release 1.0 numbered some
    programs in an order that only stormpy can tell.
    """
    if model.keyed:
        with suppress(InvalidCertificate):
            return _result(relisted(model, None), document, version, query)
    if version == 1 and model.earlier_numbering is not None:
        try:
            renumbered = model.earlier_numbering(model)
        except InputError as error:
            detail = f"{rejection.detail} (if release 1.0 wrote it: {error})"
            raise InvalidCertificate(rejection.rule, detail, rejection.step) from None
        if renumbered is not None:
            return _result(renumbered, document, version, query)
    raise rejection
