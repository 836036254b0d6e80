"""Every public name says what it is for, describes each parameter and its result, and shows an example."""

import dataclasses
import importlib
import inspect
import re
from functools import cached_property

import pytest

PACKAGES = [
    "gpr",
    *(f"gpr.{name}" for name in ("examples", "formats", "geodata", "mapping", "picking", "processing")),
    *(f"gpr.{name}" for name in ("properties", "signal", "survey")),
    "glaciermodel",
    "glaciermodel.demo",
    "glaciermodel.studies",
]
NAMES = [(package, name) for package in PACKAGES for name in vars(importlib.import_module(package)).get("__all__", ())]


def section(text, *titles):
    return "\n".join(re.findall(rf"^(?:{'|'.join(titles)}):\n((?:(?:    .*)?\n)+)", text + "\n", re.MULTILINE))


def undescribed(text, names, *titles):
    """Those that have no line of their own, with at least two words, in one of these sections."""
    described = re.findall(r"^    \*{0,2}(\w+): \S+\s+\S", section(text, *titles), re.MULTILINE)
    return [f"{name} is not described" for name in names if name not in described]


def own_docstring(item):
    """Dataclasses and named tuples make up one of their own, which does not count."""
    text = inspect.cleandoc(vars(item).get("__doc__") or "") if inspect.isclass(item) else inspect.getdoc(item) or ""
    return "" if text.startswith(f"{getattr(item, '__name__', '')}(") else text


def function_faults(function):
    text, signature = own_docstring(function), inspect.signature(function)
    faults = undescribed(text, [name for name in signature.parameters if name not in ("self", "cls")], "Args")
    if signature.return_annotation not in (None, "None") and not section(text, "Returns", "Yields"):
        faults.append("the result is not described")
    return faults + ["there is no docstring"] * (not text)


def fields_of(kind):
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    if hasattr(kind, "model_fields"):
        return [name for name, field in kind.model_fields.items() if not field.description]
    return [] if issubclass(kind, Exception) else list(inspect.signature(kind).parameters)


def class_faults(kind):
    text = own_docstring(kind)
    faults = undescribed(text, [name for name in fields_of(kind) if name[0] != "_"], "Args", "Attributes")
    for name, member in vars(kind).items():
        if name.startswith(("_", "model_")):
            continue
        if isinstance(member, property | cached_property):
            faults += [f"{name} has no docstring"] * (not member.__doc__)
        elif inspect.isfunction(function := getattr(member, "__func__", member)):
            faults += [f"{name}: {fault}" for fault in function_faults(function)]
    return faults + ["there is no docstring"] * (not text)


def faults_of(item):
    faults = class_faults(item) if inspect.isclass(item) else function_faults(item)
    return faults + ["there is no example"] * (">>> " not in section(own_docstring(item), "Examples"))


@pytest.mark.parametrize(("package", "name"), NAMES)
def test_a_public_name_is_documented(package, name):
    item = getattr(importlib.import_module(package), name)
    assert not callable(item) or faults_of(item) == []


def test_a_missing_parameter_would_be_noticed():
    def depth_m(twt_ns: float, velocity_m_per_us: float) -> float:
        """Convert a time.

        Args:
            twt_ns: The two-way time in ns.
        """

    wanted = ["velocity_m_per_us is not described", "the result is not described", "there is no example"]
    assert faults_of(depth_m) == wanted
