"""The search on bare arrays, compiled by Numba. No function allocates: each works in the arrays that it is given."""
