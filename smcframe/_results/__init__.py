"""What a run returns, and how it is stored, drawn and exported."""
