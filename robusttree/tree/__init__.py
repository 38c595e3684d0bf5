"""From pair counts to verdicts: the screen, dominance, the builder, and what follows from a tree."""
