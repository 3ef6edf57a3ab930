"""Many devices at once: finding them, running them in parallel, and their statistics."""
