"""`check`: the public face of the checker."""

import os
from typing import Any

from smtmdp.api.renumbering import or_in_earlier_numbering
from smtmdp.api.results import Result
from smtmdp.base import clock, files
from smtmdp.base.files import PathLike
from smtmdp.core import certificate as certificates
from smtmdp.core.checker.claims import check_certificate
from smtmdp.core.model.model import Model, data_of
from smtmdp.core.query.parser import parse_query


@or_in_earlier_numbering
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
        parse_query(query, data)  # A fault in it is reported before the certificate is read.
    with clock.phase("checking"):
        if isinstance(certificate, str | os.PathLike):
            document, source = files.read_json(certificate), certificate
        else:
            document, source = (
                certificate.certificate if isinstance(certificate, Result) else certificate,
                "certificate",
            )
        version = files.check_format(document, certificates.FORMAT, source, certificates.VERSION)
        return Result(check_certificate(data, document, version, query), document)
