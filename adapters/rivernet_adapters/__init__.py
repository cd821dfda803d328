"""Files in, graphs out; results in, files out. Users reach these through ``rivernet``."""
