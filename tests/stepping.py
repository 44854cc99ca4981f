"""A search to drive by hand."""

from vede.session.session import Session
from vede.setup.search_table import request_of


def new_session(problem, keywords, **more):
    return Session(problem, request_of(problem, keywords), print, **more)
