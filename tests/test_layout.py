"""What the import contracts in pyproject.toml cannot say."""

import grimp
from support.samples import ROOT


def test_the_root_holds_only_the_facade_and_the_entry_point():
    assert {path.name for path in (ROOT / "smtmdp").glob("*.py")} == {"__init__.py", "__main__.py"}


def test_only_the_command_line_imports_the_facade():
    importers = grimp.build_graph("smtmdp", cache_dir=None).find_modules_that_directly_import("smtmdp")
    assert importers and all(name.startswith("smtmdp.cli.") for name in importers)


def test_no_modules_import_each_other():
    graph = grimp.build_graph("smtmdp", exclude_type_checking_imports=True, cache_dir=None)
    imports = [(name, other) for name in graph.modules for other in graph.find_modules_directly_imported_by(name)]
    assert [(name, other) for name, other in imports if graph.chain_exists(other, name)] == []
