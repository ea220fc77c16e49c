import json
from dataclasses import replace

import numpy as np
import pytest

from patchmom.core.errors import InputError, PatchmomWarning
from patchmom.validation import read_embedded, write_pattern, write_touchstone


@pytest.fixture
def folder(tmp_path, line):
    def write(name, change=lambda pattern, index: pattern, ports=range(4), first=1):
        write_touchstone(line.network, tmp_path / "run7.s4p")
        for index in ports:
            write_pattern(change(line.patterns[index], index), tmp_path / name.format(index + first))
        return tmp_path

    return write


def gap(read, line):
    pairs = zip(read.patterns, line.patterns, strict=True)
    return max(abs(np.array([a.e_theta - b.e_theta, a.e_phi - b.e_phi])).max() for a, b in pairs)


@pytest.mark.parametrize(
    ("name", "first"), [("farfield (f=10) [{}].ffs", 1), ("run7_Port{}_10GHz.CSV", 1), ("field_{}.ffs", 0)]
)
def test_ports_are_told_from_the_names_and_scaled_to_one_watt(folder, line, name, first):
    assert gap(read_embedded(folder(name, lambda p, index: p.scaled(index + 2), first=first)), line) < 1e-7


def test_stated_origins_are_moved_to_one(folder, line):
    place = folder("{}.ffs", lambda pattern, index: pattern.with_origin(line.positions[index]))
    assert gap(read_embedded(place), line) < 1e-7


def test_directivities_are_scaled_by_the_network(folder, line):
    place = folder("{}.csv", lambda p, _: replace(p.scaled(3), incident_power=None, accepted_power=None))
    with pytest.warns(PatchmomWarning, match="without loss"):
        assert gap(read_embedded(place), line) < 1e-7


def test_mirror_supplies_the_other_half_only_on_request(folder, line):
    place = folder("{}.csv", ports=(0, 1))
    with pytest.raises(InputError, match=r"port number 3, 4 .*--mirror"):
        read_embedded(place)
    assert gap(read_embedded(place, mirror=True, positions=line.positions), line) < 1e-7


def test_pyaedt_metadata_gives_order_power_and_positions(folder, line):
    def as_exported(pattern, index):
        own = pattern.with_origin(line.positions[index]).scaled(0.1)
        return replace(own, origin=(0, 0, 0), incident_power=None)

    place = folder("e{}.ffd", as_exported, first=10)
    elements = {
        f"P{index}": {"file_name": f"e{index + 10}.ffd", "location": list(map(str, position)),
                      "incident_power": {"1e10": 0.01}}
        for index, position in enumerate(line.positions)
    }  # fmt: skip
    (place / "pyaedt_antenna_metadata.json").write_text(json.dumps({"element_pattern": elements}))
    assert gap(read_embedded(place, phase_origin="port"), line) < 1e-7
    with pytest.warns(PatchmomWarning, match="its own port by default"):
        assert gap(read_embedded(place), line) > 1


def test_two_files_for_a_port_need_a_wildcard(folder, line):
    folder("a{}.csv", lambda pattern, _: pattern.scaled(-1))
    place = folder("b{}.ffs")
    with pytest.raises(InputError, match="both look like port 1"):
        read_embedded(place)
    assert gap(read_embedded(place, files="*.ffs"), line) < 1e-7


def test_a_folder_without_a_network_is_refused(tmp_path):
    with pytest.raises(InputError, match="no Touchstone file"):
        read_embedded(tmp_path)
