"""N-port algebra on (F, N, N) arrays, components, and quantities as people type them."""
