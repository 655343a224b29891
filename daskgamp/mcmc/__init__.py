"""The competitor samplers and their common blocks."""
