"""Network analyzers: one base class, one module a family."""
