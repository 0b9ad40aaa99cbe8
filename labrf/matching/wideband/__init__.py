"""Networks of L and C that decouple and match several ports over a band."""
