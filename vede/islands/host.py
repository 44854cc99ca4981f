"""What a rank other than the master does with each message."""

from collections import deque

from vede.islands.island import Island
from vede.islands.messages import Order, Snapshot, Task, ToHost, ToMaster
from vede.islands.plan import Plan
from vede.problems.evaluation import Evaluator
from vede.problems.signature import Signature


class Host:
    """Holds any number of islands, and evaluates tasks. Its replies collect in `outbox`."""

    def __init__(
        self, plan: Plan, signature: Signature, snapshots: dict[int, Snapshot], evaluate: Evaluator
    ) -> None:
        self.evaluate = evaluate
        self.outbox: deque[ToMaster] = deque()
        self.islands = {
            index: Island(index, plan, signature, snapshot, evaluate, self.outbox)
            for index, snapshot in snapshots.items()
        }

    def handle(self, message: ToHost) -> None:
        if isinstance(message, Task):
            self.outbox.append(self.evaluate(message.values))
            return
        island = self.islands[message.island]
        if isinstance(message, Order):
            island.orders.append(message)
        else:
            island.answers[message.position] = message.points
        island.advance()
