"""Users' files, turned into validated, frozen models."""
