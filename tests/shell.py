"""Runs a command as a user who pasted it would."""

import json
import os
import sys
from pathlib import Path

from jobs import run


def tried(command):
    """What a `vede try` gives, from another folder."""
    Path("elsewhere").mkdir(exist_ok=True)
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    return json.loads(
        run(["sh", "-c", f"{command} --json || true"], cwd="elsewhere", env=path).stdout
    )
