"""High-pressure pendant-drop tensiometry."""

__version__ = "0.4.0"
