"""Writes a resolved recipe as plain data or TOML, for `Recipe` and for studies' reports."""

from typing import Any

_WIDTH = 100


def plain_tree(value: Any) -> Any:
    """Dicts and lists, with a step that sets nothing written as its bare name."""
    if isinstance(value, dict):
        if value.keys() == {"use"}:
            return value["use"]
        named_first = sorted(value, key=lambda key: key not in ("use", "name"))
        return {key: plain_tree(value[key]) for key in named_first}
    return [plain_tree(item) for item in value] if isinstance(value, list) else value


def to_toml(table: dict[str, Any], path: str = "") -> str:
    """TOML laid out as recipes are written: a step to a line, and a section for each part."""
    lines, sections = [], []
    for key, value in table.items():
        key = _key(key)
        if not _needs_sections(value):
            lines.append(f"{key} = {_wrapped(value, len(key) + 3, '')}\n")
        elif isinstance(value, dict):
            sections.append(f"\n[{path}{key}]\n{to_toml(value, f'{path}{key}.')}")
        else:
            sections += [f"\n[[{path}{key}]]\n{to_toml(item, f'{path}{key}.')}" for item in value]
    return "".join(lines + sections)


def _needs_sections(value: Any) -> bool:
    if isinstance(value, dict):
        return "use" not in value and bool(value.keys() & {"recipe", "operate", "architecture"})
    return isinstance(value, list) and bool(value) and all(map(_needs_sections, value))


def _wrapped(value: Any, taken: int, indent: str) -> str:
    """`value` on one line if it fits. TOML lets only arrays break, also inside inline tables."""
    line = _inline(value)
    if taken + len(line) <= _WIDTH or not isinstance(value, list | dict):
        return line
    if isinstance(value, dict):
        pairs = (
            f"{_key(key)} = {_wrapped(item, taken + 40, indent)}" for key, item in value.items()
        )
        return "{ " + ", ".join(pairs) + " }"
    inner = indent + "  "
    items = "".join(f"{inner}{_wrapped(item, len(inner), inner)},\n" for item in value)
    return f"[\n{items}{indent}]"


def _inline(value: Any) -> str:
    import tomli_w

    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")


def _key(key: str) -> str:
    bare = key.isascii() and key.replace("_", "a").replace("-", "a").isalnum()
    return key if bare else _inline(key)
