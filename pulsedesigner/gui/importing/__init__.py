"""Opens maps in the window, and asks where a file leaves something open."""
