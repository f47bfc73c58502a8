"""Methods on the membrane potential of patched cells."""
