"""The objects that users hold, a file each, and the records that they wrap."""
