"""Tuners: one base class, one module a kind of controller."""
