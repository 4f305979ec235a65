"""Help with writing design files: what a design or block offers, the JSON Schema, templates, and saving as YAML."""
