"""Traffic equilibrium: flows on roads that grow slower as they fill."""
