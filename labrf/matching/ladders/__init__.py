"""The search for the best ladder of a given number of parts, and for a line with a stub."""
