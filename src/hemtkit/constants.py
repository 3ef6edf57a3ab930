"""Physical constants (SI, 2019 definitions) and hemtkit's reference values."""

BOLTZMANN = 1.380649e-23
ELEMENTARY_CHARGE = 1.602176634e-19
SPEED_OF_LIGHT = 299_792_458.0
ZERO_CELSIUS = 273.15

Z0 = 50.0
NOISE_REFERENCE_TEMPERATURE = 290.0
# Taken as the physical temperature where a measurement states none.
ROOM_TEMPERATURE = 296.0
