"""Records the installed release's bits and run files, as the second release's were.

PYTHONPATH=tests python tests/released/record_2.py FOLDER
"""

import json
import multiprocessing
import os
import shutil
import sys
import tempfile
from pathlib import Path

from released import cases_2
from released.cases import dying
from released.cases_2 import FILES, PINNED, panel, panel_problem, whole_digest

import vede


def ask_and_tell(name, keywords):
    """Leaves five trials pending. The last results that it tells are in the journal alone."""
    search = vede.Optimizer(panel_problem(None), output=f"{name}.h5", **keywords)
    for count, left in ((14, 0), (12, 0), (9, 5)):
        for trial in search.ask(count)[left:]:
            search.tell(trial.number, panel(**trial.x) if trial.x["sheet"] <= 5.5 else None)
    pending = {t.number: [t.x["sheet"], t.x["gap"], *t.x["twist"]] for t in search.pending}
    Path(f"{name}.json").write_text(json.dumps(pending))
    if name.endswith("killed"):
        os._exit(0)
    search.close()


def run(name, keywords):
    function = dying(panel, cases_2.CALLS_BEFORE_THE_KILL) if name.endswith("killed") else panel
    vede.optimize(panel_problem(function), **keywords, output=f"{name}.h5", progress=False)


def record_file(name, folder):
    keywords, budget = FILES[name]
    is_told = name.startswith("pending")
    process = multiprocessing.Process(
        target=ask_and_tell if is_told else run, args=(name, keywords)
    )
    process.start()
    process.join()
    for path in (Path(f"{name}.h5"), Path(f"{name}.h5.journal")):
        if path.exists():
            shutil.copy(path, folder)
    recorded = {"stored": whole_digest(vede.load(f"{name}.h5"))}
    if is_told:
        recorded["pending"] = json.loads(Path(f"{name}.json").read_text())
    elif not keywords.get("asynchronous"):
        keywords = {**keywords, "evaluations": budget, "output": f"whole-{name}.h5"}
        recorded["resumed"] = whole_digest(vede.optimize(panel_problem(), **keywords))
    return recorded


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    os.chdir(scratch := tempfile.mkdtemp())
    recorded = {
        "files": {name: record_file(name, folder) for name in FILES},
        "bits": {algorithm: cases_2.bits_of(algorithm) for algorithm in PINNED},
    }
    (folder / "digests.json").write_text(json.dumps(recorded, indent=1) + "\n")
    shutil.rmtree(scratch)
