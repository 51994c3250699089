"""Methods that minimise the sum of row norms."""
