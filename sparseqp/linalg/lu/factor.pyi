class BasisFactor:
    factorizations: int
    updates: int
