"""Ray-traced pictures."""
