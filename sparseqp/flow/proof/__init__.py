"""What makes a verdict: screening, bounds, cuts, and the check on the user's network."""
