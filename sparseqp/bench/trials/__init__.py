"""Solving a set: each solver on each problem, isolated, timed and judged."""
