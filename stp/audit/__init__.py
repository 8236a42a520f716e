"""Checks a finished run against its scenario. It shares no code with the kernel or the solvers."""

from stp.audit.context import Violation
from stp.audit.run import audit

__all__ = ["Violation", "audit"]
