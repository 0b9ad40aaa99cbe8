"""Kits, error models and de-embedding."""
