"""Makes the figures and the HTML reports."""
