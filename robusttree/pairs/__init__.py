"""What is known of each pair of columns before any tree or network: its rows, its design effect, its ranks."""
