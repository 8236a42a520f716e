"""Li et al.'s insertion of parcels into given sequences of passengers."""
