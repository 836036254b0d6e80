"""Constants that are no matter of choice, and the defaults that several settings and laws share."""

SECONDS_PER_YEAR = 31_556_926.0
ZERO_CELSIUS_K = 273.15
GAS_CONSTANT_J_PER_MOL_K = 8.314
WATER_DENSITY_KG_PER_M3 = 1000.0

GRAVITY_M_PER_S2 = 9.81
# Glacier ice holds bubbles. The radar's mixing laws start from pure ice, of 917 kg/m³.
ICE_DENSITY_KG_PER_M3 = 910.0
LAPSE_RATE_K_PER_M = -0.0065
