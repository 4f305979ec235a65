"""What the commands find, as typed records, and the registry that says what each figure is."""
