"""What is optimised: variables, outputs, and the ways to evaluate them."""
