"""The classes that users hold, a file each. Each wraps a record of ``analysis`` or ``model``."""
