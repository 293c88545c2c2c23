"""What can be told of the binaries for every platform without running them."""

import re
import struct
import subprocess
import zipfile

import pytest
from fmpy.validation import validate_fmu

import pyretqss
from pyretqss.base.c_sources import find_library
from pyretqss.base.platforms import PLATFORMS

pytestmark = pytest.mark.platforms


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """An example with C of its own, for all platforms, in each version of FMI."""
    folder = tmp_path_factory.mktemp("all")
    for version in (2, 3):
        fmu = folder / f"{version}.fmu"
        pyretqss.export_fmu("Boids", fmu, {"N": 5, "form": "C"}, fmi=version, platforms="all")
        assert validate_fmu(str(fmu)) == []
        with zipfile.ZipFile(fmu) as archive:
            archive.extractall(folder / str(version))
    return folder


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("platform", PLATFORMS, ids=lambda each: each.name)
def test_each_folder_has_code_for_its_platform(unpacked, platform, version):
    folder = unpacked / str(version) / "binaries" / platform.fmi_folder(version)
    binary = find_library("Boids" + platform.shared_suffix, [folder], platform)
    assert binary and b"DoStep" in binary.read_bytes()


def test_fmi_2_has_both_of_apples_processors_in_one_file(unpacked):
    both = (unpacked / "2/binaries/darwin64/Boids.dylib").read_bytes()
    assert both[:8] == bytes.fromhex("cafebabe00000002")
    rows = struct.iter_unpack(">5I", both[8:48])
    assert {kind: both[start : start + size] for kind, _, start, size, _ in rows} == {
        0x01000007: (unpacked / "3/binaries/x86_64-darwin/Boids.dylib").read_bytes(),
        0x0100000C: (unpacked / "3/binaries/aarch64-darwin/Boids.dylib").read_bytes(),
    }


@pytest.mark.parametrize("name", ["x86_64-linux", "aarch64-linux"])
def test_linux_needs_only_an_old_glibc_and_sees_none_of_the_engine(unpacked, name):
    command = ["readelf", "--wide", "--dyn-syms", unpacked / "3/binaries" / name / "Boids.so"]
    symbols = subprocess.check_output(command, text=True)
    assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", symbols))) <= 17
    assert "memcpy@GLIBC" in symbols and "rq_simulation_create" not in symbols


def test_windows_needs_only_its_own_libraries(unpacked):
    binary = (unpacked / "3/binaries/x86_64-windows/Boids.dll").read_bytes()
    named = set(re.findall(rb"([\w-]+)\.dll\0", binary))
    assert {name for name in named if not name.startswith(b"api-ms-win-crt-")} == {
        b"KERNEL32",
        b"model",  # its own name
    }


def test_the_modelica_library_and_a_block_have_a_binary_for_each(cli, tmp_path):
    cli("library", "install", "libraries", "--platform", "all")
    cli("block", "FanChamber", "--platform", "x86_64-windows", "aarch64-darwin", "-o", "blocks")
    (folder,) = tmp_path.glob("libraries/RetQSS */Resources/Library")
    for platform in PLATFORMS:
        assert find_library("retqss", [folder], platform).parent.name == platform.modelica_folder
    assert not (folder / "libretqss.a").exists()
    built = {path.parent.name + path.suffix for path in tmp_path.glob("blocks/**/binaries/*/*")}
    assert built == {"x86_64-windows.dll", "aarch64-darwin.dylib"}
