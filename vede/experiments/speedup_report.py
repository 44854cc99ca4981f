"""The speedup benchmark's table and figure."""

from pathlib import Path
from typing import Any

import numpy as np

from vede.analysis.pictures.figures import TIMING_COLOURS, figure
from vede.analysis.scaling import minimised_front, on_common_scale, volume_share
from vede.analysis.tables import Table
from vede.experiments.speedup import Size, Sweep
from vede.results.summary import algorithm_title
from vede.storage.record import TIMING_COLUMNS


def _row(size: Size, hypervolumes: list[float], *, emulated: bool) -> dict[str, Any]:
    jobs, first = size.jobs, size.jobs[0].result
    shares = [job.result.record.timing[1:].sum(axis=0) for job in jobs]
    pairs = list(zip(size.baselines, jobs, strict=False))
    speedups = [alone.result.seconds / job.result.seconds for alone, job in pairs]
    return {
        "kind": "emulated" if emulated else "real",
        "nodes": size.nodes,
        "islands": first.settings["islands"],
        "evaluations": first.evaluations,
        "seconds": _median([job.result.seconds for job in jobs]),
        "baseline": _median([alone.result.seconds for alone in size.baselines]),
        "speedup": _median(speedups),
        "lowest": min(speedups, default=None),
        "highest": max(speedups, default=None),
        "efficiency": _median([speedup / size.nodes for speedup in speedups]),
        "with launch": _median([alone.wall / job.wall for alone, job in pairs]),
        **{
            name: _median([s[j] / s.sum() for s in shares]) for j, name in enumerate(TIMING_COLUMNS)
        },
        "hypervolume": _median(hypervolumes),
    }


def _median(values: list[float]) -> float | None:
    return float(np.median(values)) if values else None


def report(sweep: Sweep, sizes: list[Size], folder: Path) -> Table:
    sizes = [size for size in sizes if size.jobs]
    fronts = [minimised_front(job.result) for size in sizes for job in size.jobs]
    volumes = map(volume_share, on_common_scale(fronts)[0])
    rows = [_row(size, [next(volumes) for _ in size.jobs], emulated=sweep.sleep) for size in sizes]
    first = sizes[0].jobs[0].result
    cost = f"{sweep.cost} s of {'sleep' if sweep.sleep else 'CPU'} added to each evaluation"
    title = (
        f"{'Emulated speedup' if sweep.sleep else 'Speedup'}: {first.spec.name}, "
        f"{algorithm_title(first.settings)}, {'weak' if sweep.weak else 'strong'} scaling, {cost}; "
        f"medians of {len(sizes[0].jobs)}"
    )
    table = Table(title, list(rows[0]), [list(row.values()) for row in rows])
    table.save(folder / "speedup")
    _draw(folder / "speedup.png", title, {k: np.array([row[k] for row in rows]) for k in rows[0]})
    return table


def _draw(path: Path, title: str, columns: dict[str, Any]) -> None:
    nodes = columns["nodes"]
    with figure(path, 10, 6.5, title) as drawing:
        (speedup, efficiency), (split, quality) = drawing.subplots(2, 2)
        middle, low, high = (columns[k].astype(float) for k in ("speedup", "lowest", "highest"))
        for axes, label, per in ((speedup, "speedup", 1), (efficiency, "efficiency", nodes)):
            axes.plot(nodes, nodes / per, "_--", color="0.5", markersize=14, label="ideal")
            ranges = np.array([middle - low, high - middle]) / per
            axes.errorbar(
                nodes, middle / per, ranges, fmt="o-", capsize=3, label=columns["kind"][0]
            )
            axes.set_ylabel(label)
            axes.legend()
        below = np.zeros(len(nodes))
        for name in TIMING_COLUMNS:
            colour = TIMING_COLOURS[name]
            split.bar(nodes.astype(str), columns[name], bottom=below, label=name, color=colour)
            below += columns[name]
        split.set(ylabel="share of the nodes' time", xlabel="nodes", ylim=(0, 1.18))
        split.legend(ncols=3, loc="upper center", columnspacing=1)
        quality.plot(nodes, columns["hypervolume"], "o-")
        quality.set_ylabel("hypervolume, on a common scale")
        for axes in (speedup, efficiency, quality):
            axes.set(xlabel="nodes", xticks=nodes, ylim=(0, axes.get_ylim()[1] * 1.08))
