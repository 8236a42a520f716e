"""Names the rules that keep a ride out."""
