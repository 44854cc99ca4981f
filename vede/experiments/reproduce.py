"""Runs the papers' experiments, and writes their tables and figures."""

from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

from vede.errors import InputError, Interrupted, one_of, whole
from vede.executors.mpi.session import MPISession, join
from vede.executors.signals import Signals
from vede.experiments import demo_paper, gde_eda_paper, vede_paper
from vede.experiments.farm import farm, labour
from vede.experiments.trials import Experiment, Shelf, run_trial
from vede.session.progress import ProgressDisplay, Standing
from vede.storage.output import claim

PAPERS: dict[str, Any] = {"vede": vede_paper, "demo": demo_paper, "gde-eda": gde_eda_paper}


def reproduce(paper: str, folder: Path, runs: int | None, workers: int | None) -> list[Path]:
    """Every rank calls this. Returns the folders that the master wrote."""
    one_of("paper", paper, [*PAPERS, "all"])
    seeds = {
        name: range(1, 1 + whole("runs", module.RUNS if runs is None else runs, 1, 10_000))
        for name, module in PAPERS.items()
        if paper in (name, "all")
    }
    workers = None if workers is None else whole("workers", workers, 1, 1024)
    with Signals(owns_process=True) as signals:
        session = join(None, signals)
        try:
            if session and session.rank:
                labour(run_trial, session)
                return []
            with ExitStack() as stack:
                shelf = _open_shelf(folder, stack)
                trials = [t for name in seeds for t in PAPERS[name].trials(seeds[name])]
                _run_missing(list(dict.fromkeys(trials)), shelf, session, workers, signals)
                if session:
                    session.share()
                for name in seeds:
                    (folder / name).mkdir(exist_ok=True)
                    signals.interruptible(PAPERS[name].report, shelf, seeds[name], folder / name)
        except BaseException as error:
            if session:
                session.fail(error)
            raise
    return [folder / name for name in seeds]


def _open_shelf(folder: Path, stack: ExitStack) -> Shelf:
    shelf = Shelf(folder)
    try:
        shelf.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {shelf.folder}: {error.strerror}") from None
    stack.callback(claim(folder / "study", may_exist=True).release)
    return shelf


def _run_missing(
    trials: list[Experiment],
    shelf: Shelf,
    session: MPISession | None,
    workers: int | None,
    signals: Signals,
) -> None:
    # By seed, so that quick and slow trials mix and the time left is a fair guess.
    missing = sorted((trial for trial in trials if trial not in shelf), key=lambda t: t.seed)
    done = len(trials) - len(missing)
    with closing(ProgressDisplay(enabled=True)) as display:
        display.announce(f"{len(trials):,} runs, of which {done:,} are done", done / len(trials))
        try:
            for trial, F in farm(run_trial, missing, session, workers):
                shelf[trial] = F
                done += 1
                signals.check()
                if perf_counter() >= display.due:
                    display.show(done / len(trials), partial(Standing, f"{done:,} runs"))
        except Interrupted:
            display.note(f"Interrupted after {done:,} runs; the same command continues.")
            raise
