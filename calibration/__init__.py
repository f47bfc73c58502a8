"""How often the built-in recipes find what is not there, and what is: `make calibrate`."""
