"""The regression suite behind ``sparseqp bench``, and generators of test problems."""
