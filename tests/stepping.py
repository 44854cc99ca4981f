"""A search to drive by hand."""

from vede.master.search_table import request_of
from vede.master.session import Session


def new_session(problem, keywords, **more):
    return Session(problem, request_of(problem, keywords), print, **more)
