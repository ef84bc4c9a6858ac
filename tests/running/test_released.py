"""What users have stored or written against a release keeps working. Add files to `stored`; change none."""

import json
import shutil
from pathlib import Path

import pytest

import pyfig

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def resume(tmp_path):
    path = shutil.copy(STORED / "version1.checkpoint", tmp_path)
    return lambda error: pyfig.load(STORED / "coin.iosa").estimate(
        engine="nosplit", rel_error=error, checkpoint=path
    )


def test_a_version_1_checkpoint_gives_back_its_result_with_every_key_of_schema_1(resume):
    (stored,) = json.loads((STORED / "schema1.json").read_text())["results"]
    found = resume(0.01).to_dict()
    assert {key: found[key] for key in stored} == stored


def test_a_version_1_checkpoint_carries_on(resume):
    first, tighter = resume(0.01), resume(0.003)
    assert tighter.history[: len(first.history) // 2] == first.history[: len(first.history) // 2]
    assert tighter.estimate == pytest.approx(0.25, rel=0.006)


def test_the_public_names_of_version_0_1_remain():
    names = "Comparison Governor Interrupted Model PyfigError Result compare load loads network_model"
    assert all(name in pyfig.__all__ and getattr(pyfig, name) for name in names.split())
