"""The Newton system as the methods see it: regularised, factored, refined and kept for reuse."""
