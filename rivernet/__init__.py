"""Will a river population persist, and which reaches and barriers decide that?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rivernet.errors import RivernetError, RivernetWarning

if TYPE_CHECKING:
    from rivernet import generators, layers
    from rivernet.analysis.connectivity import dci
    from rivernet.analysis.distance_kernels import DistanceKernel
    from rivernet.analysis.fragments import fragment_growth
    from rivernet.analysis.growth import growth
    from rivernet.analysis.indices import cafi, dci_by_basin, dci_by_reach, dci_by_year
    from rivernet.analysis.ranking import rank_barriers
    from rivernet.analysis.reproduction import reproduction_number
    from rivernet.analysis.sensitivity import elasticity, sensitivity
    from rivernet.model.models import ContinuousModel, DiscreteModel
    from rivernet.network.cutting import cut_reaches
    from rivernet.species.loading import load_species
    from rivernet_adapters.reading import read_network
    from rivernet_samples import sample_network

__version__ = "0.1.0"

__all__ = [
    "ContinuousModel",
    "DiscreteModel",
    "DistanceKernel",
    "RivernetError",
    "RivernetWarning",
    "cafi",
    "cut_reaches",
    "dci",
    "dci_by_basin",
    "dci_by_reach",
    "dci_by_year",
    "elasticity",
    "fragment_growth",
    "generators",
    "growth",
    "layers",
    "load_species",
    "rank_barriers",
    "read_network",
    "reproduction_number",
    "sample_network",
    "sensitivity",
]

# Each name is imported on first use, which keeps numba and geopandas out of `import rivernet`.
_NAMESPACES = {
    "generators": "rivernet.generators",
    "layers": "rivernet.layers",
}
_HOMES = {
    "ContinuousModel": "rivernet.model.models",
    "DiscreteModel": "rivernet.model.models",
    "DistanceKernel": "rivernet.analysis.distance_kernels",
    "cafi": "rivernet.analysis.indices",
    "cut_reaches": "rivernet.network.cutting",
    "dci": "rivernet.analysis.connectivity",
    "dci_by_basin": "rivernet.analysis.indices",
    "dci_by_reach": "rivernet.analysis.indices",
    "dci_by_year": "rivernet.analysis.indices",
    "elasticity": "rivernet.analysis.sensitivity",
    "fragment_growth": "rivernet.analysis.fragments",
    "growth": "rivernet.analysis.growth",
    "load_species": "rivernet.species.loading",
    "rank_barriers": "rivernet.analysis.ranking",
    "read_network": "rivernet_adapters.reading",
    "reproduction_number": "rivernet.analysis.reproduction",
    "sample_network": "rivernet_samples",
    "sensitivity": "rivernet.analysis.sensitivity",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _NAMESPACES:
            return import_module(_NAMESPACES[name])
        if name not in _HOMES:
            raise AttributeError(f"module 'rivernet' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
