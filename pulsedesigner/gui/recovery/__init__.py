"""The Sparse recovery tab."""
