"""A contract for import-linter. Its own compare siblings, and so miss a circle through a package's __init__."""

from graphlib import CycleError, TopologicalSorter

from grimp import ImportGraph
from importlinter import Contract, ContractCheck, output


class NoCircles(Contract):
    """No module imports itself, by way of any others."""

    def check(self, graph: ImportGraph, verbose: bool, **options: object) -> ContractCheck:
        imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
        try:
            TopologicalSorter(imports).prepare()
        except CycleError as error:
            _, imported_first = error.args
            return ContractCheck(kept=False, metadata={"circle": imported_first[::-1]})
        return ContractCheck(kept=True)

    def render_broken_contract(self, check: ContractCheck) -> None:
        output.print_error(" -> ".join(check.metadata["circle"]))
