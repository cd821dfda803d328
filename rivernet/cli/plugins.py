"""The ``plugins`` command."""

from rivernet.cli.console import show


def plugins() -> None:
    """List the layers, readers, writers and species that are installed, and any that are broken."""
    from rivernet import plugins as installed
    from rivernet.report.typesetting import paragraphs
    from rivernet.species.loading import built_in

    for group in installed.GROUPS:
        found = installed.plugins(group)
        by_package = {"rivernet": list(built_in())} if group == "species" else {}
        for plugin in reversed(found):
            if not plugin.fault:
                by_package.setdefault(plugin.package, []).insert(0, plugin.name)
        lines = [f"{package}: {', '.join(names)}" for package, names in by_package.items()]
        lines += [f"{p.package}: {p.name} is broken: {p.fault}" for p in found if p.fault]
        show("\n".join([group.title(), *paragraphs(lines)]))
