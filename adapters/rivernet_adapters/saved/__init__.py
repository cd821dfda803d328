"""The saved network: one stored form, in five kinds of file."""
