"""What the core's source leaves unexplained: `python -m tests.support.readable [PATH ...]`."""

import ast
import re
import sys
from pathlib import Path

CORE = Path(__file__).parents[2] / "core/quantail"
NOT_NUMERICAL = {"files", "plotting", "formatting.py", "errors.py", "base.py", "warmup.py"}
NUMERICAL_TYPE = re.compile(r"\b(float|Array|Numbers|Indices|Days|ndarray|NDArray)\b")
DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def functions(tree):
    """Those of the module and of its classes, each with whether it is a method."""
    for node in tree.body:
        is_class = isinstance(node, ast.ClassDef)
        for each in node.body if is_class else [node]:
            if isinstance(each, ast.FunctionDef):
                yield each, is_class


def arguments(function):
    found = [*function.args.posonlyargs, *function.args.args, *function.args.kwonlyargs]
    return [each for each in found if each.arg not in ("self", "cls")]


def is_numerical(function):
    """Whether it takes or gives real numbers or arrays."""
    hints = [function.returns, *(each.annotation for each in arguments(function))]
    return any(NUMERICAL_TYPE.search(ast.unparse(each)) for each in hints if each)


def unexplained_arguments(function):
    section = (ast.get_docstring(function) or "").partition("Args:\n")[2]
    heads = re.findall(r"(?m)^    (\w+(?:, \w+)*): \S", section)
    named = {name for head in heads for name in head.split(", ")}
    return [each.arg for each in arguments(function) if each.arg not in named]


def explained_methods(trees):
    """Names of the methods whose arguments some base class explains for all that override them."""
    classes = [x for tree in trees for x in tree.body if isinstance(x, ast.ClassDef)]
    bases = {ast.unparse(base) for each in classes for base in each.bases}
    return {
        method.name
        for each in classes
        for method in each.body
        if each.name in bases and isinstance(method, ast.FunctionDef)
        if ast.get_docstring(method) and not unexplained_arguments(method)
    }


def function_faults(tree, inherited=frozenset()):
    for function, is_method in functions(tree):
        if not is_numerical(function) or (is_method and function.name in inherited):
            continue
        if not ast.get_docstring(function):
            yield function.lineno, f"{function.name} has no docstring"
        elif missing := unexplained_arguments(function):
            yield function.lineno, f"{function.name} does not explain {', '.join(missing)}"


def constant_faults(tree, lines):
    """A constant that holds a number needs a comment beside it, or on the line above."""
    for node in tree.body:
        if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
            continue
        names = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
        values = [each.value for each in ast.walk(node.value) if isinstance(each, ast.Constant)]
        if names.isupper() and any(type(each) in (int, float) for each in values):
            own, above = lines[node.lineno - 1 : node.end_lineno], lines[node.lineno - 2]
            if not (above.startswith("#") or any("  # " in line for line in own)):
                yield node.lineno, f"{names} has no reason"


def faults(root=CORE):
    sources = {path: path.read_text() for path in sorted(root.rglob("*.py"))}
    trees = {path: ast.parse(source) for path, source in sources.items()}
    inherited = explained_methods(trees.values())
    for path, tree in trees.items():
        found = [*constant_faults(tree, sources[path].splitlines())]
        if path.relative_to(root).parts[0] not in NOT_NUMERICAL:
            found += function_faults(tree, inherited)
        yield from (f"{path}:{line}: {fault}" for line, fault in sorted(found))


def statements(path):
    """How many the file has, docstrings aside."""
    nodes = [*ast.walk(ast.parse(path.read_text()))]
    docstrings = sum(isinstance(x, DOCUMENTED) and bool(ast.get_docstring(x)) for x in nodes)
    return sum(isinstance(each, ast.stmt) for each in nodes) - docstrings


if __name__ == "__main__":
    wanted = tuple(str(Path(each).resolve()) for each in sys.argv[1:]) or (str(CORE),)
    print(*(each for each in faults() if each.startswith(wanted)), sep="\n")
    files = [each for each in CORE.rglob("*.py") if str(each).startswith(wanted)]
    print(f"{sum(map(statements, files))} statements, docstrings aside")
