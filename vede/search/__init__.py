"""The search over all islands, and its numbered designs. It knows no files and no executors."""
