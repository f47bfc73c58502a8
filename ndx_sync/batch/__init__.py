"""Many sessions: running them, gathering their results and comparing them."""
