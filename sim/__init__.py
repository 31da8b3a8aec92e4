"""cocotb benches. They read a manifest and vectors, and import nothing from fis_hw."""
