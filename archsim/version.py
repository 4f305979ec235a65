VERSION = "0.1.0"
SCHEMA = 1  # of saved results and study files
