"""One module for each file format. `registry` lists them, and finds a file's own."""
