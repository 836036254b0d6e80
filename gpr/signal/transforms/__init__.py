"""The Hankel and tau-p transforms, and their uses."""
