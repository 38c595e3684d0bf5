"""What does a link say, and what does the tree leave out?"""
