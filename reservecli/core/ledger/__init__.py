"""The arithmetic of a booked reserve: cessions, allocation, the roll-forward and the development table."""
