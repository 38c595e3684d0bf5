"""Plain data to terminal text, HTML, figures and files. Users' text stays text in all of them."""
