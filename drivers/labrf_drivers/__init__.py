"""VISA drivers for network analyzers and tuners."""
