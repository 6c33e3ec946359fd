"""Fails if files in `src` import each other in a circle, or a module imports from a higher layer.

An import counts for the file that defines the item, wherever it is re-exported. Tests are exempt.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ItemPath = tuple[str, ...]

SOURCE = Path(__file__).parents[1] / "src"
# Lowest first, as in docs/architecture.md.
LAYERS = """sys named bytes error failure simd page sketch text index engine passage state dedup
    api units format pipeline job server cli python fuzzing main""".split()


def read_modules() -> dict[ItemPath, str]:
    """The code of each file by its module's path, without comments and tests."""
    modules = {}
    for file in SOURCE.rglob("*.rs"):
        parts = file.relative_to(SOURCE).with_suffix("").parts
        code = re.sub(r"//.*", "", file.read_text()).split("#[cfg(test)]\nmod tests {")[0]
        if "tests" not in parts:
            modules[tuple(part for part in parts if part not in ("mod", "lib"))] = code
    return modules


def expand(tree: str) -> Iterator[ItemPath]:
    """Turns `a::{b, c::{d, e}}` into its three paths."""
    prefixes: list[list[str]] = [[]]
    path: list[str] = []
    for token in re.findall(r"\w+|[{},*]", re.sub(r" as \w+", "", tree)) + [","]:
        if token == "{":
            prefixes.append(prefixes[-1] + path)
            path = []
        elif token in ",}":
            if path:
                yield tuple(name for name in prefixes[-1] + path if name != "self")
            path = []
            if token == "}":
                prefixes.pop()
        else:
            path.append(token)


def imports(code: str) -> Iterator[ItemPath]:
    for tree in re.findall(r"\buse ([\w:{}, *\n]+);", code):
        yield from expand(tree)


def uses(code: str) -> Iterator[ItemPath]:
    """The paths that a file imports or spells out. Re-exports are no use of anything."""
    code = re.sub(r"\bpub(\([\w: ]+\))? use [^;]+;", "", code)
    yield from imports(code)
    code = re.sub(r"\bpub\(in [\w:]+\)|\buse [\w:{}, *\n]+;", "", code)
    for path in re.findall(r"(?<![\w:])[a-z_]\w*(?:::\w+)+", code):
        yield tuple(path.split("::"))


def defining_module(
    modules: dict[ItemPath, str], user: ItemPath, path: ItemPath
) -> ItemPath | None:
    """`None` for an item of another crate."""
    if path[0] not in ("crate", "super") and (*user, path[0]) not in modules:
        return None
    module = user
    for name in path:
        if name == "crate":
            module = ()
        elif name == "super":
            module = module[:-1]
        elif (*module, name) in modules:
            module = (*module, name)
        else:
            for imported in imports(modules[module]):
                if len(imported) > 1 and imported[-1] == name:
                    return defining_module(modules, module, imported)
            break
    return module


def main() -> None:
    modules = read_modules()
    graph: dict[ItemPath, set[ItemPath]] = {}
    faults = []
    for user, code in modules.items():
        found = {defining_module(modules, user, path) for path in uses(code)}
        graph[user] = {used for used in found if used and used != user}
        for used in graph[user]:
            if user and LAYERS.index(used[0]) > LAYERS.index(user[0]):
                faults.append(f"{'::'.join(user)} imports from the higher {'::'.join(used)}")
    while True:
        try:
            graphlib.TopologicalSorter(graph).prepare()
            break
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            faults.append("a circle: " + " -> ".join("::".join(module) for module in circle))
            graph[circle[0]].remove(circle[1])
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
