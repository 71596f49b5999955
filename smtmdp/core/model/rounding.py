"""The one policy for rows of probabilities that were rounded when they were written."""

from collections.abc import Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from smtmdp.base.errors import InputError
from smtmdp.base.rationals import DECIMAL, FloatText, Rational

LONG = 9  # digits from which a decimal is taken to be rounded
_DOUBLE_ERROR = mpq(1, 2**50)
MENDED = {
    "snapped": "read as the simplest fractions within their rounding",
    "floats": "scaled to sum to 1, which these floats miss by rounding",
    "normalized": "scaled to sum to 1",
}


@dataclass(frozen=True)
class Rounding:
    decimals: str | None = None  # "exact", "snap", or None for the default
    normalize: bool = False
    tolerance: Rational = 0  # by which each probability may be off

    def __post_init__(self) -> None:
        if self.decimals not in (None, "exact", "snap"):
            raise InputError(f"decimals must be 'exact' or 'snap', not '{self.decimals}'")

    def mend(self, texts: Sequence[str], values: Sequence[Rational]) -> tuple[str, list[Rational]] | None:
        """How a row becomes a distribution ('kept', 'snapped', 'floats' or 'normalized') and its values, if it can."""
        total = sum(values)
        if self.decimals == "snap" or (self.decimals is None and total != 1):
            # Short decimals that add up are meant as written: 0.3 + 0.7 is never 1/3 + 2/3.
            for level in range(3 if self.decimals == "snap" and total != 1 else 2):
                snapped = [_snap(text, value, level) for text, value in zip(texts, values, strict=True)]
                if sum(snapped) == 1 and snapped != list(values):
                    return "snapped", snapped
        if total == 1:
            return "kept", list(values)
        slack = max((text.slack for text in texts if isinstance(text, FloatText)), default=0)
        if self.decimals != "exact" and total > 0 and abs(total - 1) <= max(slack, self.tolerance * len(values)):
            return "floats", [value / total for value in values]
        if self.normalize and total > 0:
            return "normalized", [value / total for value in values]
        return None


def _snap(text: str, value: Rational, level: int) -> Rational:
    """The simplest fraction within a decimal's rounding.

    Level 0 takes decimals with LONG significant digits, 1 also those with LONG places, and 2 all.
    """
    match = DECIMAL.fullmatch(text.strip())
    if not match or value == 0:
        return value
    _, whole, places, power = match.groups("")
    significant = len((whole + places).lstrip("0"))
    if not (significant >= LONG, max(significant, len(places)) >= LONG, bool(places or power))[level]:
        return value
    radius = mpq(10) ** (int(mpq(power.lstrip("+") or 0)) - len(places)) / 2
    if significant in (16, 17):  # A printed double carries the error of its binary form too.
        radius += value * _DOUBLE_ERROR
    return simplest_between(value - radius, value + radius)


def simplest_between(low: Rational, high: Rational) -> Rational:
    """The fraction with the least denominator in [low, high], for 0 < low <= high, by continued fractions."""
    p, q, last_p, last_q = 1, 0, 0, 1
    while True:
        whole = low.numerator // low.denominator
        if whole == low or whole + 1 <= high:
            whole += whole != low
            return mpq(whole * p + last_p, whole * q + last_q)
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        low, high = 1 / (high - whole), 1 / (low - whole)
