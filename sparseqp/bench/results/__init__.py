"""What a run found: its records, their comparison, and its tables and pictures."""
