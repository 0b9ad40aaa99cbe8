"""Campaign plans, their runner and the run store."""
