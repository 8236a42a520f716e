"""A fleet from `VehicleState`s, and `VehicleState`s from a fleet."""
