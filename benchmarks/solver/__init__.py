"""The speed of the built-in solver, beside ANUGA and VOLNA."""
