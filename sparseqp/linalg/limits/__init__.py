"""Keep the linear algebra within the time and the memory that a solve may have."""
