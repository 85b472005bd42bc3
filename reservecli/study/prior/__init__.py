"""The prior valuation: finding it, and showing the movement since in a run's own tables."""
