"""Changes to a problem that make it easier to solve, each with its own undo."""
