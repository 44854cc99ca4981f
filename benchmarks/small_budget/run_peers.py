"""Makes the peers' environments, and adds the runs that peers.json lacks."""

import argparse
import json
import math
import os
import signal
import subprocess
import time
import venv
from importlib.metadata import distributions
from itertools import product
from pathlib import Path
from typing import Any

import cache
from peers import PEERS
from problems import PARTS, TASKS, expand
from recording import Recording
from scoring import COUNTS, volumes

HERE = Path(__file__).parent
ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "RAYON")}
# Without this, the release could import today's vede.
INHERITED = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
OUT_OF_TIME = "out of time"


def _environment(name: str, work: Path) -> Path:
    folder = work / "envs" / name
    if not (folder / "ready").exists():
        venv.create(folder, with_pip=True)
        requirements = HERE / "requirements" / f"{name}.txt"
        variables = INHERITED | {"REPOSITORY": HERE.resolve().parents[1].as_uri()}
        pip = [folder / "bin/pip", "install", "-r", requirements]
        subprocess.run(pip, env=variables, check=True)
        (folder / "ready").touch()
    return folder


def _description(peer: str, environment: Path) -> dict[str, Any]:
    wanted = {module.partition(".")[0] for module in PEERS[peer].modules} | {"numpy"}
    installed = distributions(path=[str(p) for p in environment.glob("lib/*/site-packages")])
    versions = {d.name: d.version for d in installed if d.name in wanted}
    return {"settings": PEERS[peer].settings, "versions": dict(sorted(versions.items()))}


def _raw(key: str, work: Path) -> Path:
    return work / "raw" / f"{key}.npz"


def _entry(key: str, work: Path, budget: int, ending: str | None) -> dict[str, Any]:
    """A crashed run keeps its score to the end. One that we cut short has none past the cut."""
    name = key.split("/")[1]
    record = Recording(TASKS[name], _raw(key, work))
    done = min(len(record), budget)
    scored = {None: budget, OUT_OF_TIME: done}.get(ending, TASKS[name].budget)
    return {
        "budget": budget,
        "evaluations": done,
        "cpu": round(float(record.cpu[:done].max(initial=0)), 2),
        "ending": ending,
        "volumes": volumes(name, record.Y, scored),
    }


def run(
    peer: str, name: str, seed: int, budget: int, seconds: int, work: Path, end: float = math.inf
) -> None:
    """Makes or deepens a run, unless it went this far, or had this much CPU time, before."""
    key = f"{peer}/{name}/{seed}"
    old = cache.load().get(key, {})
    depth = len(old.get("volumes", []))
    if depth > COUNTS.index(budget) or old.get("seconds", 0) >= seconds or time.time() >= end:
        return
    environment, raw = _environment(PEERS[peer].environment, work), _raw(key, work)
    raw.parent.mkdir(parents=True, exist_ok=True)
    if not PEERS[peer].resumes:
        raw.unlink(missing_ok=True)
    spent = int(Recording(TASKS[name], raw).cpu.max(initial=0))
    job = json.dumps([peer, name, seed, budget, max(seconds - spent, 1), str(raw)])
    path = f"{environment / 'bin'}{os.pathsep}{os.environ['PATH']}"  # BoTorch looks for ninja
    with raw.with_suffix(".log").open("w") as log:
        try:
            status = subprocess.run(
                [environment / "bin/python", HERE / "peers.py", job],
                env=INHERITED | ONE_THREAD | {"PATH": path},
                stdout=log,
                stderr=log,
                timeout=end - time.time() if math.isfinite(end) else None,
            ).returncode
        except subprocess.TimeoutExpired:
            status, seconds = -signal.SIGXCPU, old.get("seconds", 0)
    ending = None
    if status == -signal.SIGXCPU:
        ending = OUT_OF_TIME
    elif status < 0:
        ending = f"crashed: {signal.Signals(-status).name}"
    elif status:
        ending = f"crashed: {raw.with_suffix('.log').read_text().splitlines()[-1][:120]}"
    elif len(Recording(TASKS[name], raw)) < budget:
        ending = "stopped by itself"
    entry = _entry(key, work, budget, ending)
    print(
        key, entry["evaluations"], "evaluations,", entry["cpu"], "s,", ending or "done", flush=True
    )
    if len(entry["volumes"]) < depth:  # a fresh start fell short of the cached run
        entry = old
    if entry["ending"] == OUT_OF_TIME:
        entry["seconds"] = seconds
    cache.update({peer: _description(peer, environment), key: entry})


def rescore(work: Path) -> None:
    runs = {key: old for key, old in cache.load().items() if _raw(key, work).exists()}
    cache.update(
        {k: old | _entry(k, work, old["budget"], old["ending"]) for k, old in runs.items()}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="a folder for environments and raw evaluations")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--problems", nargs="+", choices=[*PARTS, *TASKS], default=["reported"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument("--evaluations", type=int, choices=COUNTS, help="each problem's budget")
    parser.add_argument("--seconds", type=int, default=3600, help="the most CPU time for a run")
    parser.add_argument("--rescore", action="store_true", help="only score the raw runs anew")
    options = parser.parse_args()
    work = options.work.resolve()
    if options.rescore:
        rescore(work)
        return
    for seed, name, peer in product(options.seeds, expand(options.problems), options.peers):
        run(peer, name, seed, options.evaluations or TASKS[name].budget, options.seconds, work)


if __name__ == "__main__":
    main()
