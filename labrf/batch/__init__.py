"""The same work on many files: finding them, sharing it out, and not doing it twice."""
