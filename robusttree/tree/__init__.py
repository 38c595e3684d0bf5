"""The proved tree: its settings, verdicts and confidence, and the links that it leaves out."""
