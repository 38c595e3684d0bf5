"""A user's DAG: its text, and the independences that it implies. No data is needed here."""
