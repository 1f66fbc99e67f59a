-- One row per place.
from population
