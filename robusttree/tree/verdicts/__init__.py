"""Is a pair in the tree under every prior? Bounds, dominance, the builder, its searches, and witnesses."""
