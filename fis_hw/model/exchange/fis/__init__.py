"""MATLAB's .fis format."""
