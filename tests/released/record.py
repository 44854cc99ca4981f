"""Records the installed release's bits and run files: python tests/released/record.py FOLDER"""

import json
import multiprocessing
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from cases import FILES, PUBLISHED, bracket, bracket_problem, digest, dying, searches

import vede


def run(problem, keywords, output, **more):
    return vede.optimize(problem, **{**keywords, **more}, output=output, progress=False)


def run_killed(name, keywords, path):
    if name == "killed":
        run(bracket_problem(dying(bracket, 41)), keywords, path)
    os.environ["PACE"] = "0.11"
    run(FILES[name][0], keywords, path)


def record_file(name, folder):
    problem, keywords, budget = FILES[name]
    path = folder / f"{name}.h5"
    if name.endswith("killed"):
        process = multiprocessing.Process(target=run_killed, args=(name, keywords, path))
        process.start()
        if name != "killed":
            journal = Path(f"{path}.journal")
            while not (path.exists() and vede.load(path).evaluations > 12):
                time.sleep(0.01)
            while not (journal.exists() and journal.stat().st_size > 800):
                time.sleep(0.01)
            process.kill()
        process.join()
        Path(f"{path}.lock").unlink()
    else:
        run(problem, keywords, path)
    stored = vede.load(path)
    history = stored.settings["history"]
    whole = run(problem, keywords, f"{name}.h5", evaluations=budget, history=history)
    return {"stored": digest(stored), "resumed": digest(whole)}


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    os.chdir(scratch := tempfile.mkdtemp())
    bits = {
        algorithm: {
            kind: digest(vede.optimize(problem, **keywords))
            for kind, (problem, keywords) in searches(algorithm).items()
        }
        for algorithm in [*PUBLISHED, "demo,gde-eda"]
    }
    files = {name: record_file(name, folder) for name in FILES}
    (folder / "digests.json").write_text(
        json.dumps({"bits": bits, "files": files}, indent=1) + "\n"
    )
    shutil.rmtree(scratch)
