"""One finite change, tried at every barrier, link or reach."""
