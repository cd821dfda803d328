"""How every output says that a species' rates are not measured."""

from rivernet.species.loading import Species


def labelled(species: Species) -> str:
    return species.name + " (an illustration)" * species.illustrative


def caveats(species: Species) -> list[str]:
    caveat = (
        f"The species {species.name} is an illustration: its rates are not measured, so the "
        "population figures show the method and are no forecast."
    )
    return [caveat] * species.illustrative
