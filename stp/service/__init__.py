"""`stp serve` keeps bookings, shifts and drivers' reports around a stored engine. It holds no routing rule."""
