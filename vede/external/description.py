"""Reads the .toml file that describes an external program. See docs/external-programs.md."""

from pathlib import Path
from typing import Any

from vede.errors import InputError, flag, one_of, positive, unknown, whole, within
from vede.expressions import Expression, kind_of
from vede.external.checks import ExpressionChecks
from vede.external.describe_cases import CASE_KEYS, case_keywords, refuse_unused, samples_of
from vede.external.describe_reading import check_watched, reader_of
from vede.external.describe_running import staging_of, steps_of
from vede.external.document import Document, NotToml, typed
from vede.external.folders import KEEPS
from vede.external.program import Program
from vede.problems.limits import limits_on, target_for
from vede.problems.named import Variables
from vede.problems.problem import MOST_RETRIES, Problem
from vede.problems.space import Space
from vede.problems.variables import (
    LARGEST_INTEGER,
    Choice,
    Integer,
    Permutation,
    Real,
    Variable,
    as_variable,
)
from vede.textfiles import read_text

MOST_BYTES = 2**20
_KEYS = (
    *("command", "steps", "stdin", "env", "fail_if", "require", "timeout", "retries"),
    *("ranks", "launcher", "allowed"),
    *("tolerance", "folder", "keep", "copy", "search"),
    *("variables", "objectives", "constraints", "equalities", "inputs", "read", "outputs"),
    *CASE_KEYS,
)
_OF_VARIABLE = (
    *("low", "high", "log", "integer", "step", "choices", "ordered", "permutation"),
    *("size", "when", "off", "was"),
)
_DIRECTIONS = {way + ending: way for way in ("min", "max") for ending in ("", "imise", "imize")}


def read_program(path: Path) -> Problem:
    text = read_text(path, MOST_BYTES, keep_bytes=True)
    try:
        return _problem(Document(text, _KEYS), path)
    except InputError as error:
        raise InputError(f"{path}{':' * (not isinstance(error, NotToml))} {error}") from None


def _problem(document: Document, path: Path) -> Problem:
    data = document.data
    for key in ("steps" if "steps" in data else "command", "variables", "objectives"):
        if key not in data:
            raise InputError(f"{key} is missing. (Keys such as command go above every [table].)")
    off: dict[str, Any] = {}
    declared = {n: _variable(document, n, given, off) for n, given in document.entries("variables")}
    several = case_keywords(document, path.parent)
    with document.at("variables"):
        variables = Variables(Space(declared), off, several["constants"])
    scores = _scores(document)
    with document.at("timeout"):
        timeout = positive("timeout", data["timeout"]) if "timeout" in data else None
    with document.at("tolerance"):
        tolerance = within("tolerance", data.get("tolerance", 1e-4), 0)
    with document.at("retries"):
        retries = whole("retries", data.get("retries", 0), 0, MOST_RETRIES)
    needed = {name: table for table, names in scores.items() for name in names}
    checks = [_check(document, text, variables) for text in document.texts("allowed")]
    program = _program(document, path, variables, needed, several, checks)
    problem = Problem(
        program,
        declared,
        **scores,
        timeout=timeout,
        tolerance=tolerance,
        name=path.stem,
        extras=[name for name, _ in document.entries("read")],
        ranks=program.steps.ranks,
        retries=retries,
        **several,
    )
    variables.constants = problem.spec.constants
    check_watched(document, program.reader, problem.spec)
    formulas = program.reader.formulas(variables, problem.spec.outputs)
    problem.spec.set_formulas(formulas, are_returned=True)
    program.spec, problem.program, problem.isolated = problem.spec, program, True
    if checks:
        problem.spec.restrict(ExpressionChecks(variables, checks))
    problem.search = {key.lower().replace("-", "_"): v for key, v in document.entries("search")}
    if isinstance(initial := problem.search.get("initial"), str):
        beside = program.staging.home / initial
        problem.search["initial"] = str(beside) if beside.exists() else initial
    return problem


def _variable(document: Document, name: str, given: Any, off: dict[str, Any]) -> Variable:
    """What is written for it while it is off is added to `off`."""
    with document.at("variables", name):
        if isinstance(given, list):
            return as_variable(given)
        if isinstance(given, dict) and {"min", "max"} <= {key.lower() for key in given}:
            bounds = {key.lower(): value for key, value in given.items()}
            raise InputError(
                f"write {{ low = {bounds['min']}, high = {bounds['max']} }}, not min and max"
            )
        entry = document.table(given, _OF_VARIABLE, "variables", name)
        if "off" in entry:
            if "when" not in entry:
                raise InputError("off needs when, which says when the variable is on")
            off[name] = typed(entry.pop("off"), str | int | float, "a number or text for off")
        common = {"when": entry.pop("when", None), "was": entry.pop("was", ...)}
        keys = entry.keys() - {"size"}
        if entry.keys() == {"permutation"}:
            return Permutation(entry["permutation"], **common)
        if keys - {"ordered"} == {"choices"} and isinstance(entry["choices"], list):
            return Choice(entry.pop("choices"), **common, **entry)
        log, integer = (flag(key, entry.pop(key, False)) for key in ("log", "integer"))
        if entry.keys() - {"size", "step"} != {"low", "high"} or (log and integer):
            raise InputError(
                "expected low and high (with log, integer or step), a list of choices, or a "
                "permutation's size"
            )
        if integer and "step" in entry:  # run files have it as a Choice, and must resume
            stepped = Real(**entry)
            whole("low", stepped.low, -LARGEST_INTEGER)
            count = whole("an integer's step", stepped.step, 1)
            options = range(int(stepped.low), int(stepped.high) + 1, count)
            return Choice(options, size=stepped.size, **common)
        return Integer(**entry, **common) if integer else Real(**entry, log=log, **common)


def _check(document: Document, text: str, variables: Variables) -> Expression:
    with document.at("allowed"):
        expression = Expression(text, variables.kinds)
        if not (expression.root.links and expression.names):
            raise InputError(f"expected a comparison of variables, such as 'a <= b', not {text!r}")
    return expression


def _scores(document: Document) -> dict[str, Any]:
    """As `Problem` takes them. They are checked here too, where an error can name its line."""
    objectives, constraints = {}, {}
    for name, way in document.entries("objectives", "min"):
        with document.at("objectives", name):
            if str(way).strip().lower() not in _DIRECTIONS:
                raise unknown("direction", way, ("min", "max"))
            objectives[name] = _DIRECTIONS[way.strip().lower()]
    for name, given in document.entries("constraints", {"max": 0}):
        with document.at("constraints", name):
            constraints[name] = document.table(given, ("min", "max"), "constraints", name)
            limits_on(name, constraints[name], ())
    equalities = dict(document.entries("equalities", 0))
    for name, target in equalities.items():
        with document.at("equalities", name):
            target_for(name, target, ())
    return {"objectives": objectives, "constraints": constraints, "equalities": equalities}


def _program(
    document: Document,
    path: Path,
    variables: Variables,
    needed: dict[str, str],
    several: dict[str, Any],
    checks: list[Expression],
) -> Program:
    cases, constants = several["cases"], several["constants"]
    of_cases = samples_of(cases.values if cases else [])
    with document.at("cases"):
        for name in sorted(of_cases.keys() & {*variables.kinds, *variables.arrays}):
            kind = "constant" if name in variables.constants else "variable"
            raise InputError(f"{name!r} is also a {kind}; rename one")
    given = of_cases | samples_of(
        [constants, *(constants | f.constants for f in several["fidelities"])]
    )
    kinds = variables.kinds | {name: kind_of(values) for name, values in given.items()}
    reader = reader_of(document, kinds, needed, path.parent)
    samples = {"slot": [0], "number": [0], "seed": [0], **({"case": cases.names} if cases else {})}
    samples |= variables.samples | given
    with document.at("folder"):
        folder = typed(document.data.get("folder", f"vede-{path.stem}"), str, "a folder")
    read, own = list(reader.most_bytes()), Path(folder).name
    staging = staging_of(document, path.resolve().parent, samples, read, own)
    steps = steps_of(document, staging, samples)
    steps.most_bytes = reader.most_bytes()
    users = [*staging.inputs.values(), *steps.env.values(), *reader.entries.values()]
    users += [argument for step in steps.steps for argument in step.arguments]
    used = {name for user in users for name in user.names}
    used.update(set(reader.variables) - set(reader.names))
    used.update(parent for p in variables.space.parameters for parent in p.variable.when or ())
    for declared, _, columns in variables.space.parameters:
        with document.at("variables", declared):
            for name in (name for name in variables.space.names[columns] if name not in used):
                raise InputError(f"no input file or argument has {{{{{name}}}}}")
    refuse_unused(document, several, used.union(*(check.names for check in checks)))
    with document.at("keep"):
        keep = one_of("keep", str(document.data.get("keep", KEEPS[0])).lower(), KEEPS)
    return Program(staging, steps, reader, Path(folder).resolve(), keep, variables)
