"""What a cell holds: numbers, dates and gap markers."""
