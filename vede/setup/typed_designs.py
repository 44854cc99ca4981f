"""Designs that a user types, as settings of some variables on a design that has them all."""

import re

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief, unknown
from vede.problems.labels import folded
from vede.problems.space import Space
from vede.problems.spec import ProblemSpec
from vede.problems.variables import Choice
from vede.textfiles import parse_number


def middle_of(space: Space) -> Floats:
    """A log-scaled variable's middle is geometric. Digits that only rounding made are dropped.
    Variables that are off have a value too, in case a setting switches them on."""
    genes = space.bounds.mean(axis=0, keepdims=True)
    middle = space.unswitched(genes)[0]
    tidy = np.array([float(f"{value:.14g}") for value in middle.tolist()])
    is_fit = (tidy >= space.limits[0]) & (tidy <= space.limits[1]) & ~space.counted
    return np.where(is_fit, tidy, middle)


def allowed_middle(spec: ProblemSpec) -> Floats:
    """Returns the middle if that is allowed, or else an allowed design near it."""
    space, middle = spec.space, with_settings(spec.space, middle_of(spec.space), [])
    if spec.settler is None or spec.allows(middle[None])[0]:
        return middle
    genes, rng = space.genes(middle[None]), np.random.default_rng(0)
    return space.values(spec.settler.inside(genes, genes[:0], rng, effort=3))[0]


def require_allowed(spec: ProblemSpec, values: Floats) -> None:
    if spec.settler and (repair := spec.settler.repair) and not spec.allows(values[None])[0]:
        broken = repair.checks.title(int(repair.excess_of(values[None])[0].argmax()))
        raise InputError(f"the design {spec.space.show(values)} is not allowed, by {broken}")


def setting_of(space: Space, setting: str) -> tuple[str, range, str]:
    """Returns the variable that a text such as "depth=40" names, its columns, and the rest."""
    targets = {name: range(j, j + 1) for j, name in enumerate(space.names)}
    targets |= {name: range(len(space))[columns] for name, _, columns in space.parameters}
    exact = [name for name in targets if setting.startswith(f"{name}=")]
    name = max(exact, key=len, default=setting.partition("=")[0])
    if "=" not in setting:
        raise InputError(f"expected NAME=VALUE, not {brief(setting)}")
    found = [name] if name in targets else [e for e in targets if folded(e) == folded(name)]
    if len(found) != 1:
        raise unknown("variable", name, targets)
    return found[0], targets[found[0]], setting[len(name) + 1 :]


def with_settings(
    space: Space, values: Floats, settings: list[str], *, bounded: bool = True
) -> Floats:
    """Applies texts such as "depth=40", "twist[2]=1.5" or "order=2,0,1"."""
    values, given = values.copy(), set()
    for setting in settings:
        name, columns, text = setting_of(space, setting)
        texts = [text] if len(columns) == 1 else re.split(r"\s*,\s*|\s+", text.strip("[] "))
        if len(texts) != len(columns):
            raise InputError(f"{name} takes {len(columns)} values with commas between them")
        for j, each in zip(columns, texts, strict=True):
            if j in given:
                raise InputError(f"{space.names[j]} is given twice")
            given.add(j)
            values[j] = space.value(j, entry_of(space, j, each), bounded=bounded)
    off = space.conditions.switch_off(values[None])[0]
    for j in sorted(given):
        if off[j]:
            raise InputError(f"{space.names[j]} is off, unless {space.variables[j].when}")
    if (unset := np.flatnonzero(np.isnan(values) & ~off)).size:
        name = space.names[unset[0]]
        raise InputError(f"the run's {name} is not one that this problem allows; add {name}=VALUE")
    return space.point(lambda _, value: value, values.tolist())


def entry_of(space: Space, j: int, text: str) -> object:
    if isinstance(choice := space.variables[j], Choice):
        for fold in (str, folded):
            if alike := [label for label in choice.labels if fold(str(label)) == fold(text)]:
                return alike[0]
    return text if (number := parse_number(text)) is None else number
