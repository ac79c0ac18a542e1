"""Downloads POT's source package, and unpacks its tests into the folder that is named."""

import importlib.metadata
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path, PurePosixPath


def fetch(folder: Path) -> None:
    """Fill `folder` with the tests of the installed POT, unless it has them."""
    version = importlib.metadata.version("POT")
    stamp = folder / "version.txt"
    if stamp.exists() and stamp.read_text() == version:
        return
    folder.mkdir(parents=True, exist_ok=True)
    for stale in folder.glob("test_*.py"):
        stale.unlink()
    with tempfile.TemporaryDirectory() as download:
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest", download]
        subprocess.run([*pip, "--no-binary", "POT", f"POT=={version}"], check=True)
        with tarfile.open(next(Path(download).glob("*.tar.gz"))) as archive:
            for member in archive:
                path = PurePosixPath(member.name)
                # The last tests POT's build scripts, which are not installed.
                is_test = path.match("*/test/test_*.py") and path.name != "test_helpers.py"
                if is_test and (file := archive.extractfile(member)):
                    (folder / path.name).write_bytes(file.read())
    stamp.write_text(version)


if __name__ == "__main__":
    fetch(Path(sys.argv[1]))
