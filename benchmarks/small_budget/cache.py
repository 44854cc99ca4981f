"""Reads and writes peers.json, which has one line for each peer's settings and for each run."""

import fcntl
import json
import os
from pathlib import Path
from typing import Any

CACHE = Path(__file__).with_name("peers.json")


def load() -> dict[str, Any]:
    """Settings and versions under "PEER", and runs under "PEER/PROBLEM/SEED"."""
    return json.loads(CACHE.read_text()) if CACHE.exists() else {}


def update(entries: dict[str, Any]) -> None:
    folder = os.open(CACHE.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)  # several runs may end at once
        merged = sorted((load() | entries).items())
        lines = (f'"{key}":{json.dumps(value, separators=(",", ":"))}' for key, value in merged)
        partial = CACHE.with_suffix(".partial")
        partial.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        partial.replace(CACHE)
    finally:
        os.close(folder)
