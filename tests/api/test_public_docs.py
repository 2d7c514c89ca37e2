"""`help()` is the reference, so everything public has a docstring."""

import inspect

import berncsg as bc


def members(name, owner):
    """The owner, and if it is a class, the public methods and properties that berncsg gives it."""
    yield name, owner
    if inspect.isclass(owner):
        for base in (each for each in owner.__mro__ if each.__module__.startswith("berncsg")):
            yield from ((f"{name}.{key}", getattr(owner, key)) for key in vars(base) if not key.startswith("_"))


def test_every_public_function_class_method_and_property_has_a_docstring():
    found = {label: member for name in bc.__all__ for label, member in members(name, getattr(bc, name))}
    documented = {
        label: inspect.getdoc(member)
        for label, member in found.items()
        if inspect.isfunction(member) or inspect.isclass(member) or isinstance(member, property)
    }
    assert {"box", "Model.mesh", "Voxels.shape"} <= set(documented)
    assert [label for label, text in documented.items() if not text] == []
