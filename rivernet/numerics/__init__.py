"""Arrays in, arrays out: elimination, the Perron root and its vectors, derivatives."""
