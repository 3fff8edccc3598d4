"""Checks a stored run: its timing against its scenario, its values against a replay, and its summary against both."""

from .api import Verdict, verify_run
from .values import TOLERANCE

__all__ = ["TOLERANCE", "Verdict", "verify_run"]
