"""A whole network: its options, its pipeline, its arcs in words, and questions to it."""
