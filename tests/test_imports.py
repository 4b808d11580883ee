"""No module imports itself by way of others. import-linter compares siblings, and so misses `__init__`."""

import graphlib

import grimp
import pytest


def in_order(graph):
    """Imports inside functions count, and an import also runs the `__init__` of each package on its way."""
    needs = {module: set() for module in graph.modules}
    for module, needed in needs.items():
        for imported in graph.find_modules_directly_imported_by(module):
            needed.add(imported)
            while (imported := imported.rpartition(".")[0]) and not f"{module}.".startswith(f"{imported}."):
                needed.add(imported)
    return list(graphlib.TopologicalSorter(needs).static_order())


def test_the_project_has_no_import_circle():
    graph = grimp.build_graph("rtscan", "rtscan_drivers", "rtscan_nodes", "rtscan_app", cache_dir=None)
    order = in_order(graph)
    assert order.index("rtscan.files.outputs") < order.index("rtscan.files.scans")
    graph.add_import(importer="rtscan.files.guards", imported="rtscan.files.variables.found")
    graph.remove_import(importer="rtscan.files.variables.found", imported="rtscan.files.guards")
    with pytest.raises(graphlib.CycleError):  # now only through the package's `__init__`
        in_order(graph)
