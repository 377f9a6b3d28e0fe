"""What every solve shares: its clock, limits and log, its attempts, and its verdict."""
