"""Ends a process that is stuck where Python cannot reach it."""

import os
import threading

from _vede_watchdog import exit_if_unanswered


class Watchdog:
    """Some seconds after one of the `triggers` is written to `pipe`, prints and exits."""

    def __init__(self, triggers: bytes, seconds: float, message: str, status: int) -> None:
        self._reader, self.pipe = os.pipe()
        os.set_blocking(self.pipe, False)
        arguments = (self._reader, triggers, seconds, message.encode(errors="replace"), status)
        self._thread = threading.Thread(target=exit_if_unanswered, args=arguments, daemon=True)
        self._thread.start()

    def call_off(self) -> None:
        os.write(self.pipe, b"\0")
        self._thread.join()
        os.close(self._reader)
        os.close(self.pipe)
