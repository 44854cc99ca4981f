"""Reads the parts of a description that give a design several simulations, and its constants."""

from pathlib import Path
from typing import Any

from vede.errors import InputError
from vede.external.document import Document, typed
from vede.problems.case_table import read_cases
from vede.problems.fidelity import Fidelity, check_fidelities, fidelities_of

CASE_KEYS = (
    *("constants", "fidelities", "cases", "combine"),
    *("replications", "scatter", "reliability"),
)
_VALUE = str | int | float, "a number or text"


def case_keywords(document: Document, home: Path) -> dict[str, Any]:
    """Returns them as `Problem` takes them. A file of cases is sought from `home`."""
    keywords = {key: dict(document.entries(key)) for key in ("combine", "scatter", "reliability")}
    constants = dict(document.entries("constants"))
    for name, value in constants.items():
        with document.at("constants", name):
            typed(value, *_VALUE)
    cases, given = None, document.data.get("cases")
    if given is not None:
        with document.at("cases"):
            try:
                cases = read_cases(home / given if isinstance(given, str) else given)
            except InputError as error:
                raise InputError(str(error).removeprefix("cases: ")) from None
            for value in (value for case in cases.values for value in case.values()):
                typed(value, *_VALUE)
    replications = document.data.get("replications")
    several = {"cases": cases, "replications": replications}
    return (
        keywords
        | several
        | {"constants": constants, "fidelities": _fidelities(document, constants)}
    )


def _fidelities(document: Document, constants: dict[str, Any]) -> list[Fidelity]:
    given, found = document.data.get("fidelities", []), []
    with document.at("fidelities"):
        for each in given if isinstance(given, list) else [given]:
            entry = document.table(each, ("constants", "cost"), "fidelities")
            changes = typed(entry.get("constants"), dict, "constants = { NAME = VALUE }")
            for name, value in changes.items():
                if isinstance(typed(value, *_VALUE), str) != isinstance(
                    constants.get(name, value), str
                ):
                    raise InputError(f"{name} must be text in both fidelities, or a number in both")
            found.append(Fidelity(changes, entry.get("cost")))
        check_fidelities(fidelities_of(found), constants)
    return found


def samples_of(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """Returns the values that each name takes in a template, from those of each case or level."""
    return {
        key: list({(type(row[key]), row[key]): row[key] for row in rows}.values())
        for key in (rows[0] if rows else ())
    }


def refuse_unused(document: Document, keywords: dict[str, Any], used: set[str]) -> None:
    for name in keywords["constants"]:
        if name not in used:
            with document.at("constants", name):
                raise InputError(f"no input file, argument or formula has {{{{{name}}}}}")
    if (cases := keywords["cases"]) is None:
        return
    with document.at("cases"):
        for name in (key for key in cases.values[0] if key not in used and key != cases.label):
            raise InputError(f"no input file, argument or formula has {{{{{name}}}}}")
        if len(cases.names) > 1 and used.isdisjoint(["case", *cases.values[0]]):
            raise InputError(
                "they would all be the same, as no input file or argument has {{case}}"
            )
