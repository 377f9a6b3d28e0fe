"""The factorizations, CHOLMOD and the embedded LDL', and the orderings for them."""
