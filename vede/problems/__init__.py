"""What is optimised: variables, outputs, and how the user's function is called."""
