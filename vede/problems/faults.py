"""What can be wrong with the outputs of a simulation."""

from vede.errors import InputError


class Unreadable(InputError):
    """The function and the problem disagree on the outputs."""


class EvaluationFailed(Exception):
    """A failure whose message says all; it is shown without a traceback."""

    def __init__(self, cause: str, detail: str = "", last_words: str = "") -> None:
        super().__init__(cause)
        self.cause, self.detail, self.last_words = cause, detail, last_words

    def __str__(self) -> str:
        return f"{self.cause}\n{self.detail}".strip()


class Stopped(BaseException):
    """Ends a simulation whose design cannot reach the front. It is no Exception, so that users'
    handlers let it pass."""
