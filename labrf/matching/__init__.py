"""Fixed matching networks: their design, their circuits and their export."""
