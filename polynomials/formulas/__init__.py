"""Fields, their text, and exact polynomials in the power form."""
