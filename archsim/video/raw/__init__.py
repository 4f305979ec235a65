"""Files of bare samples. Size, pixel format and rate come from options or from the file's name."""
