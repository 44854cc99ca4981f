"""The one loop of every run."""

from vede.master.master import Master
from vede.master.monitor import Monitor
from vede.master.scheduler import Scheduler


def run_until_stopped(master: Master, scheduler: Scheduler, monitor: Monitor) -> str:
    """Returns the stop reason."""
    unwatched = 0  # generations; one that is all answered from the log needs no waiting
    while not master.stop_reason:
        scheduler.dispatch()
        replied = False
        if not master.can_step or unwatched > 1:
            if not (busy := scheduler.busy) and scheduler.time_is_up:
                return "time_limit"
            monitor.tick()  # now that the workers have their tasks, as it may write a checkpoint
            replied = busy and not master.can_step and scheduler.collect(monitor.take_reply)
            unwatched = 0
        # Other workers may be waiting too, and they come before a model.
        if master.step(think=not replied):
            unwatched += 1
            if monitor.generation_closed():
                master.stop_reason = "callback"
    while scheduler.busy or scheduler.asides:  # evaluations that have begun are kept
        scheduler.dispatch()
        scheduler.collect(monitor.take_reply)
        monitor.tick()
    return master.stop_reason
