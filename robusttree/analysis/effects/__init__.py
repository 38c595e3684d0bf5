"""Effects: what to adjust for, the rows, the estimates, and the reasons to doubt them."""
