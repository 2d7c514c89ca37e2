"""Volume, as a proved interval, and estimates of the moments."""
