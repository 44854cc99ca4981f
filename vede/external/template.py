"""Text with `{{name}}`, `{{expression}}` or `{{expression:format}}` where a value goes."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from vede.errors import InputError
from vede.expressions import Expression, columns_of, kind_of
from vede.problems.current import remark
from vede.problems.faults import EvaluationFailed

WIDEST = 20  # characters of a number; CalculiX and other Fortran programs drop the rest
_PLACEHOLDER = re.compile(r"\{\{([^{}\n]*)\}\}")
_BEFORE_FORMAT = re.compile(r":(?![^\[\]]*\])")  # a colon that is not a slice's


class _Field(NamedTuple):
    text: str
    expression: Expression | None  # None where the text is a name
    format: str

    def filled(self, values: Mapping[str, Any]) -> str:
        if self.expression is None:
            return self._written(values[self.text])
        numbers = self.expression(values).ravel().tolist()
        for number in numbers:
            if not math.isfinite(number):
                raise EvaluationFailed(f"{{{{{self.text}}}}} is {number}")
        return " ".join(self._written(self.expression.kind(number)) for number in numbers)

    def _written(self, value: Any) -> str:
        if self.format or not isinstance(value, float):
            return format(value, self.format)
        if float(written := shortened(value)) != value:
            remark(
                "digits",
                f"{self.text} = {value!r} was written as {written}, since some programs read only "
                f"{WIDEST} characters. A stored value can so differ from the simulated one, by at "
                "most 5e-13 of its size.",
            )
        return written


def shortened(value: float) -> str:
    """With as many digits as fit, which is at least 13."""
    text, digits = repr(value), len(Decimal(repr(value)).normalize().as_tuple().digits)
    while len(text) > WIDEST:
        mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
        text, digits = f"{mantissa}e{int(exponent)}", digits - 1
    return text


class Template:
    """`samples` are values that each name may take. What `fill` would fail on is refused here."""

    def __init__(self, text: str, samples: Mapping[str, list[Any]]) -> None:
        self.text, self.names = text, set[str]()
        self.fields: dict[str, list[_Field]] = {}  # by placeholder; an array has several
        for match in _PLACEHOLDER.finditer(text):
            try:
                if match[0] not in self.fields:
                    inner, form, *_ = *_BEFORE_FORMAT.split(match[1], maxsplit=1), ""
                    texts = columns_of(inner.strip(" \t"), samples) or [inner]
                    self.fields[match[0]] = [self._field(t, form, samples) for t in texts]
            except ValueError as error:
                line = text.count("\n", 0, match.start()) + 1
                place = f"line {line}: " * ("\n" in text)
                raise InputError(f"{place}in {match[0][:200]}: {error}") from None

    def _field(self, text: str, form: str, samples: Mapping[str, list[Any]]) -> _Field:
        text, form, expression = text.strip(" \t"), form.rstrip(" \t"), None
        if text not in samples:
            expression = Expression(text, {name: kind_of(samples[name]) for name in samples})
        self.names |= expression.names if expression else {text}
        if re.search(r"\d{5}", form):
            raise InputError("a format may ask for 9,999 characters")
        for sample in [expression.kind()] if expression else samples[text]:
            format(sample, form)
        return _Field(text, expression, form)

    def fill(self, values: Mapping[str, Any]) -> str:
        """One pass, so that braces inside a value stay text."""
        filled = {
            placeholder: " ".join(field.filled(values) for field in fields)
            for placeholder, fields in self.fields.items()
        }
        return _PLACEHOLDER.sub(lambda match: filled[match[0]], self.text) if filled else self.text
