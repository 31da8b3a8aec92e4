"""One function for each command. `fis_hw` exports them."""
