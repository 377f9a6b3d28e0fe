"""The MPS format, with its quadratic (QPS) and SIF dialects."""
