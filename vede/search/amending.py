"""Brings a checkpoint in line with evaluations that were corrected, or measured again."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from vede.arrays import Floats, Mask
from vede.islands.messages import Snapshot
from vede.kernels import Archive, Points, keys_of
from vede.problems.replicates import by_design, differing, means
from vede.problems.spec import ProblemSpec
from vede.search.output_store import OutputStore
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations, Status
from vede.storage.record import GIVEN, PROGRESS_COLUMNS


def measurements(spec: ProblemSpec, given: Floats | None, history: Evaluations) -> Evaluations:
    """Returns the starting points that came with outputs, and then the history."""
    rows = np.empty((0, 1 + len(spec.space) + len(spec.outputs))) if given is None else given
    values, outputs = np.hsplit(rows[:, 1:], [len(spec.space)])
    first = Evaluations.stored(spec, np.full(len(rows), GIVEN), values, outputs, rows[:, 0] + 1, {})
    return Evaluations.stacked(spec, [first, history])


def means_of(spec: ProblemSpec, measured: Evaluations) -> Floats | None:
    """Returns [values | outputs] of the designs that came again with other outputs."""
    measured = measured[measured.status != Status.REPEAT]
    groups = by_design(measured.values)
    rows = np.column_stack(
        [measured.values[groups.first], means(groups, measured.outputs, len(spec.outputs))]
    )
    designs = differing(groups, measured.outputs)
    return rows[designs] if len(designs) else None


class Amendment:
    """`history` is all that is known of the run's evaluations, as they are now. `designs` have
    changed their outputs. One that no evaluation has any more gives way to the last of them."""

    def __init__(
        self, spec: ProblemSpec, saved: Checkpoint, history: Evaluations, designs: Floats
    ) -> None:
        self.spec, self.saved, self.history, self.designs = spec, saved, history, designs
        measured = measurements(spec, saved.given, history)
        self.means = means_of(spec, measured)
        self.measured = measured.averaged(self.means)
        self.points = self.measured.points(spec)
        best = np.argsort(np.isinf(self.points.V), kind="stable")  # a success before a failure
        rows = [best[_is_at(self.points.X[best], design)][:1] for design in designs]
        self.now = self.points[np.array([(row if len(row) else rows[-1])[0] for row in rows], int)]

    def checkpoint(self, population: int) -> Checkpoint:
        spec, saved, live = self.spec, self.saved, self.saved.live
        store = OutputStore(spec)  # in which the first of equal points counts
        store.add(self.points, self.measured.outputs)
        store.add(spec.as_values(spec.as_genes(self.points)), self.measured.outputs)
        store.parts += [saved.outputs] if saved.outputs else []
        amended = replace(
            saved,
            snapshots=list(map(self._snapshot, saved.snapshots)),
            inbound=[[each and self._genes(each) for each in ahead] for ahead in saved.inbound],
            central=saved.central and self._snapshot(saved.central),
            live=live and replace(live, snapshots=list(map(self._snapshot, live.snapshots))),
            samples=saved.samples and saved.samples[~self._is_changed(saved.samples.X)],
            marks=spec.no_points(),
            outputs=store.stored(),
            means=self.means,
            yardsticks=None,
        )
        self._replay(amended, population)
        return amended

    def still_hold(self, F: Floats) -> Mask:
        """Returns which objectives of earlier fronts belong to a design even now."""
        known = {
            row.tobytes()
            for points in (self.points, self.saved.archive[~self._is_changed(self.saved.archive.X)])
            for row in points.F
        }
        return np.array([row.tobytes() in known for row in F], bool)

    def _is_changed(self, values: Floats) -> Mask:
        return np.any(
            [np.zeros(len(values), bool), *(_is_at(values, x) for x in self.designs)], axis=0
        )

    def _genes(self, points: Points) -> Points:
        values, points = self.spec.space.values(points.X.copy()), points.copy()
        for design, now in zip(self.designs, self.spec.as_genes(self.now).rows, strict=True):
            points.rows[_is_at(values, design)] = now
        return points

    def _snapshot(self, snapshot: Snapshot) -> Snapshot:
        width = self.points.rows.shape[1]  # a user's algorithm may keep other points too
        held = {name: each for name, each in snapshot.state.items() if isinstance(each, Points)}
        changed = {
            name: self._genes(each) for name, each in held.items() if each.rows.shape[1] == width
        }
        return replace(snapshot, state=snapshot.state | changed)

    def _replay(self, amended: Checkpoint, population: int) -> None:
        """Makes the archive anew, as a design that was dominated may now be the better."""
        spec, saved, numbers = self.spec, self.saved, self.measured.numbers
        closed, archive = saved.generation * population, Archive(self.points)
        progress = saved.progress.reshape(-1, len(PROGRESS_COLUMNS) + 2 * len(spec.signs)).copy()
        # Without the whole history, some designs are known only from the archive.
        unknown = ~(
            np.isin(saved.numbers, self.history.numbers) | self._is_changed(saved.archive.X)
        )
        archive.add_labelled(saved.archive[unknown], saved.numbers[unknown])
        is_whole = (self.history.numbers < closed).sum() == closed
        ends = np.searchsorted(
            numbers, np.arange(0, closed + 1, population if is_whole else closed or 1)
        )
        for generation, (start, end) in enumerate(pairwise([0, *ends.tolist()]), -1):
            archive.add_labelled(self.points[start:end], numbers[start:end])
            if is_whole and generation >= 0:
                failures = np.isinf(self.points.V[ends[0] : end]).sum()
                progress[generation, 2:] = [
                    len(archive),
                    failures,
                    archive.violation,
                    *archive.extent(),
                ]
        amended.archive, amended.numbers = archive.contents()
        amended.progress = progress.ravel()
        if is_whole and closed and spec.space.discrete:  # the designs that were really made
            keys = keys_of(spec.space.coding, spec.space.genes(self.history.values[:closed]))
            amended.keys = [np.r_[saved.keys[0][:-closed], keys]]


def _is_at(values: Floats, design: Floats) -> Mask:
    """A logarithm may have rounded them."""
    return np.asarray(np.isclose(values, design, rtol=1e-13, atol=0, equal_nan=True).all(axis=1))
