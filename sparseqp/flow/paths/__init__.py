"""Column generation over paths, for origin-destination demands."""
