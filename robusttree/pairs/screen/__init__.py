"""Is a pair linked beyond chance? The test for that, the candidates that pass it, and copied columns."""
