"""Algorithms by name."""

from dataclasses import fields
from typing import Any

from vede.algorithms.adaptive import Adaptive
from vede.algorithms.base import Algorithm, settings_of
from vede.algorithms.demo import Demo
from vede.algorithms.gde3 import Gde3
from vede.algorithms.gde_eda import GdeEda
from vede.algorithms.nsga2 import Nsga2
from vede.algorithms.sample import Sample, Sweep
from vede.algorithms.surrogate.algorithm import Surrogate
from vede.algorithms.vede import Vede
from vede.algorithms.vega import Vega
from vede.errors import InputError, brief, one_of, unknown
from vede.problems.importing import load_object, parse_settings

DEFAULT = "vede-adaptive"
SWEEP = "sweep"  # which only `sweep` can start

# Name: the class, and the settings that make it that variant.
CATALOGUE: dict[str, tuple[Any, dict[str, Any]]] = {
    "vede-adaptive": (Adaptive, {}),
    "vede-surrogate": (Surrogate, {}),
    "vede1": (Vede, {"scheme": "best/1"}),
    "vede2": (Vede, {"scheme": "current-to-best/1"}),
    "vede3": (Vede, {"scheme": "best/2"}),
    "demo": (Demo, {"rival": "parent"}),
    "demo-closest-dec": (Demo, {"rival": "decision"}),
    "demo-closest-obj": (Demo, {"rival": "objective"}),
    "gde3": (Gde3, {}),
    "gde-eda": (GdeEda, {}),
    "nsga2": (Nsga2, {}),
    "vega": (Vega, {}),
    "sample": (Sample, {}),
}


def get_algorithm(name: str, **settings: Any) -> Algorithm:
    """A built-in algorithm with its own settings, such as `get_algorithm("demo", CR=0.6)`."""
    name = one_of("algorithm", name.lower() if isinstance(name, str) else name, CATALOGUE)
    kind, preset = CATALOGUE[name]
    allowed = [field.name for field in fields(kind)]
    for setting in settings:
        if setting not in allowed:
            raise unknown(f"setting of {name}:", setting, allowed)
    try:
        algorithm: Algorithm = kind(**{**preset, **settings})
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return algorithm


def as_algorithms(given: Any) -> list[Algorithm]:
    """From an object, text such as "demo:CR=0.6,nsga2" or "file.py:Class", or a list of them."""
    if isinstance(given, Algorithm):
        return [given]
    if isinstance(given, list | tuple) and given:
        return [algorithm for entry in given for algorithm in as_algorithms(entry)]
    if not isinstance(given, str):
        raise InputError(
            "algorithm must be a name, an instance of a subclass of vede.Algorithm, or a list of "
            f"them, not {brief(given)}"
        )
    if "," in given:
        return as_algorithms(given.split(","))
    place, colon, name = given.strip().rpartition(":")
    if colon and "=" not in given and place.lower() not in CATALOGUE:
        return as_algorithms([load_object(place, name)])
    name, settings = parse_settings(given)
    return [get_algorithm(name, **settings)]


_OWN = Adaptive, Surrogate


def is_own(algorithm: Algorithm) -> bool:
    """Whether it is vede's own, and so not bound to a paper's or a user's exact steps."""
    return isinstance(algorithm, _OWN)


def is_own_name(name: str) -> bool:
    return name in CATALOGUE and CATALOGUE[name][0] in _OWN


def is_study(settings: dict[str, Any]) -> bool:
    """Whether a run only looks at designs, and does not search."""
    return all(each["name"] in ("sample", SWEEP) for each in settings["algorithm"])


def describe(algorithm: Algorithm) -> dict[str, Any]:
    settings = settings_of(algorithm)
    names = [name for name, (kind, _) in CATALOGUE.items() if type(algorithm) is kind]
    names += [SWEEP] if isinstance(algorithm, Sweep) else []
    exact = [name for name in names if CATALOGUE.get(name, (0, {}))[1].items() <= settings.items()]
    return {"name": (exact or names or [type(algorithm).__name__])[0], "settings": settings}


def title(described: dict[str, Any]) -> str:
    """The name, with the settings that differ from its defaults, as the command takes them."""
    name = described["name"]
    usual = settings_of(get_algorithm(name)) if name in CATALOGUE else {}
    changed = [f"{k}={v}" for k, v in described["settings"].items() if usual.get(k) != v]
    return ":".join([name, *changed])


def from_description(described: dict[str, Any]) -> Algorithm:
    if described["name"] == SWEEP:
        raise InputError("that run is a sweep; continue it with the same `vede sweep` and --resume")
    if described["name"] not in CATALOGUE:
        raise InputError(f"the run used your own algorithm, {described['name']}; give it again")
    return get_algorithm(described["name"], **described["settings"])
