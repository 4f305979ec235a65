"""Clips: files, built-in scenes, noise and quality figures. Nothing here knows about designs."""
