"""The state of each instrument, and the commands that reach it."""
