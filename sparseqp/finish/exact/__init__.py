"""Solutions in fractions, verified in exact arithmetic."""
