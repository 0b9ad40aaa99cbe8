"""RF switches: one base class, one module a maker."""
