"""From an optimum of an LP to an optimal basis."""
