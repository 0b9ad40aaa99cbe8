"""Reading and writing data files and configuration files."""
