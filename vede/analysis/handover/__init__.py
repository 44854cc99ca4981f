"""The command and the folder with which one of a run's designs is run again."""
