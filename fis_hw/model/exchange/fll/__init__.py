"""fuzzylite's .fll format."""
