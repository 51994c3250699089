"""From field maps and settings to a refined, limit-checked design."""
