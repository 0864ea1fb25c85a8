"""The run folder: writing it, reading it, and statistics over it."""
