"""Decides on a ride that fits into no route as planned, by a plan or a proof. Read `race.py` first."""

from stp.solvers.portfolio.race import run_portfolio

__all__ = ["run_portfolio"]
