"""Every note that suggests a flag. Advice reads finished profiles, counts and codes, and changes no result."""
