"""One study of each of the five papers. A figure, or a word that depends on one, always comes from the run."""
