"""A bench file turned into open instruments."""
