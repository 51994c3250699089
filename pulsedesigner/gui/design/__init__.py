"""The Pulse design tab."""
