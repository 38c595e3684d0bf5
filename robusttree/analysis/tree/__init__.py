"""The proved tree: its pipeline, its notes, explanations, and the comparison of prior sets."""
