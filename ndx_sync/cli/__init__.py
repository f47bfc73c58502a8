"""The commands: a few lines each over a public function."""
