"""Events, trials and the rules that make epochs of them, for session files and recipes alike."""
