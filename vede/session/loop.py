"""The one loop of every run."""

from vede.dispatch.dispatcher import Dispatcher
from vede.search.search import Search
from vede.session.monitor import Monitor


def run_until_stopped(search: Search, dispatcher: Dispatcher, monitor: Monitor) -> str:
    """Returns the stop reason."""
    unwatched = 0  # generations; one that is all answered from the log needs no waiting
    while not search.stop_reason:
        dispatcher.dispatch()
        replied = False
        if not (search.can_advance and not dispatcher.outage.is_suspected) or unwatched > 1:
            if not (busy := dispatcher.busy) and dispatcher.time_is_up:
                return "time_limit"
            monitor.tick()  # now that the workers have their tasks, as it may write a checkpoint
            replied = (
                busy
                and not (search.can_advance and not dispatcher.outage.is_suspected)
                and dispatcher.collect(monitor.take_reply)
            )
            unwatched = 0
        # Other workers may be waiting too, and they come before a model.
        if search.advance(think=not replied) and not dispatcher.outage.is_suspected:
            dispatcher.outage.before_closing()
            search.close_generation()
            unwatched += 1
            if monitor.generation_closed():
                search.stop("callback")
    while dispatcher.busy or dispatcher.asides:  # evaluations that have begun are kept
        dispatcher.dispatch()
        dispatcher.collect(monitor.take_reply)
        monitor.tick()
    return search.stop_reason
