"""Many runs of one model: in this process, on every core, or on a cluster."""
