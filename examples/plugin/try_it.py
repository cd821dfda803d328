"""What the plugin's layer gets with no further code. Run this once the plugin is installed."""

from rivernet_heat import HeatStress

import rivernet as rn

rn.testing.check_layer(HeatStress(), attributes={"temperature_c": (15, 26)})

model = rn.load_species("cold-water-fish").model(rn.sample_network())
result = rn.growth(model)
best = result.reproductive_value.idxmax()
print(f"Growth rate: {result.rate:.4f}")
print(f"Per degree of warming: {rn.sensitivity(model, 'HeatStress.temperature_c').sum():+.4f}")
print(f"Best barrier to remove: {rn.rank_barriers(model).index[0]}")
print(f"Extinction of five fish: {rn.extinction_probability(model, {best: 5}, 50):.4f}")
