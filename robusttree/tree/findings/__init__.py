"""What does a link say? The cells that drive it."""
