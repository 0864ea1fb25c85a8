"""Centralised spectrum balancing: OSB, which proves a bound, and ISB, which scales. See docs/osb.md."""

from dslnet.dsm.balancing.problem import Problem, Solution, TooLargeError
from dslnet.dsm.balancing.solve import balance, fits_osb

__all__ = ["Problem", "Solution", "TooLargeError", "balance", "fits_osb"]
