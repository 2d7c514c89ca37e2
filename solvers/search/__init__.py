"""The search loop and the certification that every method shares."""
