"""The schema, the classes and the released files must not drift apart."""

import dataclasses
import enum
import json

import pytest

from fsa_py.saving import kinds
from fsa_py.saving.migrations import migrate
from fsa_py.saving.schema import SCHEMA, Stored
from tests.saving.add_samples import SAMPLES


@pytest.mark.parametrize("name", [name for name in SCHEMA if name != "Model"])
def test_the_schema_has_every_field_of_its_class(name):
    cls, stored = kinds.named(name).type, SCHEMA[name]
    assert kinds.of_type(cls).name == name, "give the module that defines the class"
    if dataclasses.is_dataclass(cls):
        fields = {field.name for field in dataclasses.fields(cls)} - set(stored.unsaved.split())
    elif issubclass(cls, enum.Enum):
        fields = set(cls.__members__)
    else:
        assert not stored.fields
        return
    assert fields == set(stored.attributes().values()), "edit fsa_py/saving/schema.py"


def test_every_sample_has_the_fields_that_have_no_default():
    seen = set()

    def note(node):
        if node.get("$type") in SCHEMA:
            seen.add((node["$type"], frozenset(key for key in node if key[0] != "$")))
        return node

    for path in SAMPLES.glob("*/*.json"):
        if "result" in (document := json.loads(path.read_text())):
            result = migrate(document["result"], document["version"])
            json.loads(json.dumps(result), object_hook=note)
    records = [
        x for x in seen if x[0] != "Model" and dataclasses.is_dataclass(kinds.named(x[0]).type)
    ]
    assert "Estimate" in dict(records)
    for name, keys in records:
        stored = SCHEMA[name]
        assert keys <= set(stored.attributes()), f"a stored name of {name} has changed"
        assert set(stored.attributes()) - keys <= set(stored.defaults()), f"{name}: use `added`"


def test_a_renamed_field_keeps_its_stored_name_and_a_new_one_has_a_default():
    @dataclasses.dataclass
    class Later:
        ridges: int
        method: str

    kind = kinds.record("Old", Later, Stored("", "redundant:ridges", {"method": "Newton"}))
    assert kind.join(redundant=2) == Later(2, "Newton")
    assert kind.split(Later(3, "BFGS")) == {"redundant": 3, "method": "BFGS"}
    with pytest.raises(ValueError, match="no field 'ridges'"):
        kind.join(ridges=2)
