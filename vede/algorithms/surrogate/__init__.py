"""vede-surrogate. docs/surrogate.md gives the reasons for each part."""
