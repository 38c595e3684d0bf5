"""What a result says, as paragraphs and listings for the terminal and for notebooks."""
