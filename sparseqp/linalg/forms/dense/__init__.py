"""K factored through a dense core, by BLAS and LAPACK."""
