"""A contract for import-linter: an import stands inside a function only to keep a library out of a module.

Each line of `light` is "module: libraries". Importing that module must load none of those libraries. An
import inside a function is allowed only if it would break one of the lines at the top of its file.
"""

import ast
from collections import defaultdict
from pathlib import Path

from importlinter import Contract, ContractCheck, fields, output

ROOT = Path(__file__).resolve().parents[2]


class DeferredImports(Contract):
    light = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose):
        files = {name: _file(name) for name in graph.modules if name.startswith("namedial.")}
        faults = find_faults({name: file.read_text() for name, file in files.items()}, self.light)
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)


def find_faults(sources, light):
    at_top, deferred = defaultdict(set), []
    for name, source in sources.items():
        for node, is_deferred in _imports(ast.parse(source)):
            if is_deferred:
                deferred.append((name, node.lineno, _loaded_by(node)))
            else:
                at_top[name] |= _loaded_by(node)

    def loaded(names):
        found = set(names)
        while names := {each for name in names for each in at_top[name]} - found:
            found |= names
        return found

    rules = [(module, set(libraries.split())) for module, libraries in (line.split(":") for line in light)]
    rules = [(module, libraries, loaded(_with_packages(module))) for module, libraries in rules]
    faults = [f"There is no module {module}." for module, _, _ in rules if module not in sources]
    faults += [f"{module} loads {each}." for module, kept_out, found in rules for each in kept_out & found]
    for name, line, names in deferred:
        if not any(name in found and kept_out & loaded(names) for _, kept_out, found in rules):
            faults.append(f"{name}, line {line}: move this import to the top, or give its reason in `light`.")
    return faults


def _imports(node, is_deferred=False):
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import | ast.ImportFrom):
            yield child, is_deferred
        elif not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield from _imports(
                child, is_deferred or isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef)
            )


def _loaded_by(node):
    prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
    return {each for alias in node.names for each in _with_packages(prefix + alias.name)}


def _with_packages(name):
    parts = name.split(".")
    return {".".join(parts[: length + 1]) for length in range(len(parts))}


def _file(module):
    path = ROOT.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
