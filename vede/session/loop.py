"""The one loop of every run that evaluates."""

from vede.dispatch.dispatcher import Dispatcher
from vede.errors import RunError
from vede.search.search import Search
from vede.session.monitor import Monitor


def run_until_stopped(search: Search, dispatcher: Dispatcher, monitor: Monitor) -> str:
    """Returns the stop reason."""
    unwatched = 0  # generations; one that is all answered from the log needs no waiting
    while not search.stop_reason:
        replied = False
        if dispatcher.here is not None and dispatcher.may_run_here():
            monitor.tick()
            dispatcher.run_here(monitor.unwatched())
        else:
            dispatcher.dispatch()
            can_advance = search.can_advance and not dispatcher.is_paused
            if not can_advance or unwatched > 1:
                if (not dispatcher.is_busy and dispatcher.time_is_up) or (
                    dispatcher.schedule and dispatcher.must_finish
                ):
                    search.stop("time_limit")
                    break
                monitor.tick()  # now that the workers have their jobs, as it may write a checkpoint
                if not can_advance and (dispatcher.running or not dispatcher.idle):
                    replied = dispatcher.collect()
                unwatched = 0
        # Other workers may be waiting too, and they come before a model.
        if search.advance(think=not replied) and not dispatcher.is_paused:
            unwatched += 1
            monitor.close_generation()
        elif dispatcher.source.is_spent and not (
            search.can_advance or search.is_thinking or dispatcher.is_busy
        ):
            search.stop(search.stop_reason or "simulations")
    _settle(dispatcher, monitor)
    dispatcher.finish_front(monitor.tick)
    _settle(dispatcher, monitor)
    assert search.stop_reason is not None
    return search.stop_reason


def _settle(dispatcher: Dispatcher, monitor: Monitor) -> None:
    """Waits for the jobs that are out, and raises an error if the last ones met an outage."""
    dispatcher.finish(monitor.tick)
    monitor.failures.look_for_outage(at_end=True)
    dispatcher.finish(monitor.tick)
    if dispatcher.has_check_waiting:
        raise RunError(
            "the time limit passed while no worker was there to check the simulator against a "
            "stored result. Nothing is lost; start workers, and resume."
        )
    monitor.failures.check_end()
