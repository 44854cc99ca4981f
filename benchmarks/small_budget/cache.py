"""Reads and writes peers.json, which has one line for each peer's settings and for each run.

As a command, it merges another copy of the file into this one.
"""

import argparse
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


def merge(entries: dict[str, Any]) -> None:
    """Adds the entries, except for runs that are shorter than the ones here."""
    depths = {key: len(old.get("volumes", [])) for key, old in load().items()}
    update(
        {k: new for k, new in entries.items() if len(new.get("volumes", [])) >= depths.get(k, 0)}
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("copy", type=Path)
    merge(json.loads(parser.parse_args().copy.read_text()))
