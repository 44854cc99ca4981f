"""The one loop of every run."""

from vede.master.master import Master
from vede.master.monitor import Monitor
from vede.master.scheduler import Scheduler


def run_until_stopped(master: Master, scheduler: Scheduler, monitor: Monitor) -> str:
    """Returns the stop reason."""
    while not master.stop_reason:
        scheduler.dispatch()
        replied = False
        if not master.can_step:
            if not (busy := scheduler.busy) and scheduler.time_is_up:
                return "time_limit"
            monitor.tick()  # now that the workers have their tasks, as it may write a checkpoint
            replied = busy and scheduler.collect(monitor.report_failure)
        # Other workers may be waiting too, and they come before a model.
        if master.step(think=not replied) and monitor.generation_closed():
            master.stop_reason = "callback"
    while scheduler.busy:  # evaluations that have begun are kept
        scheduler.collect(monitor.report_failure)
        monitor.tick()
    return master.stop_reason
