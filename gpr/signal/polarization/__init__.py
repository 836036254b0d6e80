"""States of polarization, their attributes, and the filters that use them."""
