"""Claims a run's file, and settles its settings and the point that it starts from."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from vede.errors import InputError
from vede.islands.plan import Plan
from vede.master import resuming
from vede.master.options import Options
from vede.master.resuming import Origin
from vede.master.settings import all_settings, lift_spent_budget, new_plan
from vede.master.state import first_checkpoint
from vede.master.warm_start import read_initial
from vede.problems.fingerprint import fingerprint
from vede.problems.options import marks_of
from vede.problems.problem import Problem


def claim_output(
    problem: Problem, options: Options, default_output: bool, stack: ExitStack
) -> Path | None:
    if not (options.output or default_output):
        return None
    from vede.storage.output import claim, claim_default

    if path := options.output:
        lock = claim(path, may_exist=options.resume or options.overwrite)
    else:
        name = problem.spec.name
        path, lock = claim_default(name, resume=options.resume, overwrite=options.overwrite)
    stack.callback(lock.release)
    return path


def origin_of(
    problem: Problem,
    options: Options,
    path: Path | None,
    note: Callable[[str], None],
    ranks: int,
    workers: int,
) -> tuple[Plan, Origin]:
    spec = problem.spec
    code, function = (
        0 if spec.builtin else fingerprint(problem.function, with_file=with_file)
        for with_file in (True, False)
    )
    if options.resume and path and path.exists():
        origin, options = resuming.read_origin(path, spec, options)
        initial = read_initial(options.initial, problem, lambda _: None)
        plan = Plan.from_description(origin.settings, options.algorithm)
        if options.initial is not None and origin.settings["initial"] != initial.checksum:
            raise InputError(
                f"cannot resume {path}, because the initial points changed; leave "
                "them out to continue it"
            )
    else:
        initial = read_initial(options.initial, problem, note)
        plan = new_plan(options, spec, ranks, workers)
        origin = resuming.beginning(first_checkpoint(plan, spec, initial), spec)
        origin.made_with = {"code": initial.code}
    stored = origin.settings
    origin.settings = {
        **all_settings(plan, options, stored),
        "initial": stored.get("initial", initial.checksum),
        "code": code,
        "function": function,
        "options": marks_of(spec.space),
        **({"search": problem.search} if problem.search else {}),
    }
    spent = origin.checkpoint.generation * plan.population + len(origin.log.unclosed)
    lift_spent_budget(origin.settings, stored, spent)
    return plan, origin
