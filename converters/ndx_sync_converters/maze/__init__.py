"""From event records to named events, trials and epochs."""
