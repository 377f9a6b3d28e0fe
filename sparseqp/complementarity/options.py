"""The fields of `Settings` that every complementarity problem takes."""

LIMITS = "eps_abs", "eps_rel", "time_limit", "memory_limit", "threads"
SHARED_OPTIONS = *LIMITS, "verbose", "callback", "linear_solver", "steps"
