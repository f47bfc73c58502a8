"""A reviewer's controls, which all methods share: the shuffle, and the checks that raise flags."""
