"""What a measured network can do: its power gains."""
