"""The proved tree: its pipeline, explanations, and the comparison of prior sets."""
