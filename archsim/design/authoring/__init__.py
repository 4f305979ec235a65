"""Help with writing design files: descriptions, the manual's generated pages, the JSON Schema, templates and saving."""
