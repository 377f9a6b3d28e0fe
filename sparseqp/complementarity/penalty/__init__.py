"""The penalty method of Benouahboun and Mansouri, which finds a local optimum."""
