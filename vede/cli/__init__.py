"""The command. Each module parses, calls and prints."""
