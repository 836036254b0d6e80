"""Many runs side by side: of settings, of drawn states, or of the glaciers of a region."""
