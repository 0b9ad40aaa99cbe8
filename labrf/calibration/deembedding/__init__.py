"""De-embedding where the fixture is not known: port extension, open-short and 2x-thru."""
