"""A strict SCPI parser, driven by a table of commands."""
