"""What the compiled code of every layer builds on: raw arrays, products, measures and the GIL."""
