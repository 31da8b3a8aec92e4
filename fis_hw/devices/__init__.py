"""The FPGAs that a core can be sized for, and what logic costs on them."""
