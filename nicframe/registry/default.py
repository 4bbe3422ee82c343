"""The registry that everything uses, which is filled at first use."""

from nicframe.registry.registry import Registry


def default_registry() -> Registry:
    """The built-ins and the installed plugins."""
    from nicframe.registry.installed import REGISTRY

    return REGISTRY
