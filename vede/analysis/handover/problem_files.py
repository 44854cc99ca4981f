"""Finds the files that a problem is made of, by watching a new process load it."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

from vede.system.processes import child_environment

_SYSTEM = ("/usr", "/etc", "/proc", "/sys", "/dev", "/lib", "/lib64", "/bin", "/run")
_BOOT = "import sys; from vede.analysis.handover.problem_files import report; report(*sys.argv[1:])"


class Needs(NamedTuple):
    files: list[str]  # and folders, of the user's own
    programs: list[str]
    packages: list[str]
    function: int  # the fingerprint, as a run file has it
    error: str = ""


def needs_of(text: str, changed: dict[str, Any], folder: Path) -> Needs:
    """Loads the problem as if from that working folder."""
    command = [sys.executable, "-B", "-P", "-c", _BOOT, text, json.dumps(changed)]
    done = subprocess.run(
        command, cwd=folder, env=child_environment(), stdin=subprocess.DEVNULL, capture_output=True
    )
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        return Needs([], [], [], 0, last_words or f"status {done.returncode}")
    return Needs(*json.loads(done.stdout.splitlines()[-1]))


def report(text: str, changed: str) -> None:
    from vede.loading import as_run
    from vede.setup.starting import fingerprint_of

    opened, before = list[str](), set(sys.modules)

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if (
            event == "open"
            and not isinstance(arguments[0], int)
            and not arguments[2] & os.O_ACCMODE
        ):
            opened.append(os.path.abspath(os.fsdecode(arguments[0])))

    sys.addaudithook(note)
    problem = as_run(text, {"set": json.loads(changed)}, ())
    modules = {
        name: getattr(sys.modules[name], "__file__", None) for name in sys.modules.keys() - before
    }
    files, programs = [*opened, *filter(None, modules.values())], []
    if program := problem.program:
        programs = sorted(
            {w for s in program.steps.steps for w in (s.arguments[0].text, *s.launch[:1])}
        )
        files += map(str, (*program.files(), *program.staging.copies))
    own = sorted({file for file in files if _is_users(file)})
    packages = sorted(
        f"the Python package {name}"
        for name, file in modules.items()
        if file and "-packages" in file and name.isidentifier() and not name.startswith("_")
    )
    programs = [each for each in programs if os.path.isabs(each) and each not in own]
    print("\n" + json.dumps([own, programs, packages, fingerprint_of(problem, with_file=False)]))


def _is_users(file: str) -> bool:
    """The problem's own folder counts even where it lies among the system's, as in a container."""
    path, here, home = Path(file), Path.cwd(), Path.home()
    others: list[str | Path] = [f"{sys.prefix}/lib", f"{sys.base_prefix}/lib"]
    others.append(Path(__file__).parents[2])
    if here in (Path("/"), home) or not path.is_relative_to(here):
        others += [sys.prefix, sys.base_prefix, *_SYSTEM]
        if home in path.parents and path.relative_to(home).parts[0].startswith("."):
            return False
    is_made = "__pycache__" in path.parts or "-packages" in file or ".egg-info" in file
    return path.exists() and not (is_made or any(map(path.is_relative_to, others)))
