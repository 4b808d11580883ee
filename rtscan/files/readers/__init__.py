"""One module for each family of formats, each with `read(path, options) -> Contents`."""
