"""CSV and other delimited text, as analyzers export it and as labrf writes it."""
