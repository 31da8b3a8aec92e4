"""Where the separator, the header and the data are in a text or a sheet."""
