"""Text with `{{name}}` or `{{name:format}}` where a variable's value goes."""

import re
from collections.abc import Mapping
from typing import Any

from vede.errors import InputError, unknown

_PLACEHOLDER = re.compile(r"\{\{[ \t]*([^{}:\n]*?)[ \t]*(?::([^{}\n]*?)[ \t]*)?\}\}")


def fill(template: str, values: Mapping[str, Any]) -> str:
    """One pass, so that braces inside a value stay text. Floats keep every digit."""
    return _PLACEHOLDER.sub(lambda match: format(values[match[1]], match[2] or ""), template)


def check(template: str, samples: Mapping[str, list[Any]]) -> set[str]:
    """Refuses what `fill` would fail on, and returns the names that the template uses."""
    used = set()
    for match in _PLACEHOLDER.finditer(template):
        try:
            if match[1] not in samples:
                raise unknown("variable", match[1], samples)
            for sample in samples[match[1]]:
                format(sample, match[2] or "")
        except ValueError as error:
            line = template.count("\n", 0, match.start()) + 1
            place = f"line {line}: " * ("\n" in template)
            raise InputError(f"{place}in {match[0]}: {error}") from None
        used.add(match[1])
    return used
