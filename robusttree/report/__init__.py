"""Records as text, figures, a page and exports. Nothing here computes a statistic, and users' text stays text."""
