"""One module for each model family, which writes its formula as an integer graph."""
