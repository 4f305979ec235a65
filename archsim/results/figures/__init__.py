"""What each number in a result is: its path, label, unit, basis and better direction. `registry.py` lists them."""
