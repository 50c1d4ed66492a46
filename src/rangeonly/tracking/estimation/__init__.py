"""The arc fit, in the order it runs: search, refine, screen, weigh, judge."""
