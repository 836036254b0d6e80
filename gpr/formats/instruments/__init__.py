"""A reader for each instrument or exchange format, and the containers that they share."""
