"""Opens, runs, saves and closes a run: `optimize`, `Optimizer`, and what the user sees of them."""
