"""hbci's own version. Each stored format has another, of its own."""

__version__ = "0.3.0"
