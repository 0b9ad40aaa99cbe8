"""What is on the bench: devices, circuits and the imperfections of the instruments."""
