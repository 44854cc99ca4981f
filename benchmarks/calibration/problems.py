"""Picks calibrations by name on a command line."""

import argparse

from calibration import Calibration
from reported import REPORTED
from tuning import TUNING

CHOICES = {"tuning": TUNING, "reported": REPORTED} | {c.name: [c] for c in (*TUNING, *REPORTED)}


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description)
    made.add_argument("--problems", nargs="+", choices=CHOICES, default=["tuning"], metavar="NAME")
    return made


def chosen(names: list[str]) -> list[Calibration]:
    return list({c.name: c for name in names for c in CHOICES[name]}.values())
