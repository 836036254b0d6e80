"""The laws that tie permittivity to velocity, density and water."""
