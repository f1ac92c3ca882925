"""`generate`: a device's files for each simulator, kept up to date on disk."""

from fetsmith.generation.updating import generate

__all__ = ["generate"]
