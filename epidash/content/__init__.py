"""Presets, lessons and translations. They are data; the code here only reads and measures."""
