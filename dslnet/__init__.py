"""A discrete-event simulator of a live DSL network."""

__version__ = "0.1.0"
