"""The sparse LU factors of a simplex basis, which follow an exchange of columns."""
