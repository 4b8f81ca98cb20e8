"""Everything that judges: claims, rates, validation and their reports."""
