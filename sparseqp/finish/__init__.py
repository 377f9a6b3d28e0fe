"""From a near-optimal point to the optimum itself."""
