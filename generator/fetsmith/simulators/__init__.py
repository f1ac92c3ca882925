"""OpenVAF, ngspice, VACASK and Xyce: find them, run them, read their results."""
