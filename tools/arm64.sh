#!/usr/bin/env bash
# Run the compiled code on ARM64, under qemu, and compare its results with this machine's.
# For use by hand after a change to slpattern/compute/, on Debian 12 for x86-64. It installs nothing outside FOLDER.
#
#   tools/arm64.sh FOLDER     ARM_CPU chooses qemu's processor; the default is a Raspberry Pi 4's.
set -euo pipefail
project=$(realpath "$(dirname "$0")/..")
mkdir -p "${1:?give a folder to work in}"
folder=$(realpath "$1")
cd "$folder"

unpack_python() {
    mkdir -p apt/lists/partial apt/cache/archives/partial system qemu
    : > apt/status
    # Unpacked, since installing it would register it with the kernel for every ARM program.
    (cd qemu && apt-get download qemu-user-static && dpkg -x qemu-user-static*.deb .)
    local arm=(
        -o APT::Architecture=arm64 -o APT::Architectures::=arm64 -o APT::Sandbox::User=root
        -o Dir::State::Lists="$folder/apt/lists" -o Dir::State::status="$folder/apt/status"
        -o Dir::Cache="$folder/apt/cache"
    )
    apt-get "${arm[@]}" -qq update
    apt-get "${arm[@]}" -qq -y --download-only --no-install-recommends install python3.11 libstdc++6
    for package in apt/cache/archives/*.deb; do dpkg -x "$package" system; done
}

install_dependencies() {
    local platforms=(--platform manylinux2014_aarch64)
    for minor in {17..36}; do platforms+=(--platform "manylinux_2_${minor}_aarch64"); done
    python3 -m venv tools
    tools/bin/pip install -q --upgrade pip
    tools/bin/pip install -q --no-compile --target site --python-version 3.11 --only-binary=:all: \
        "${platforms[@]}" "$project" pytest hypothesis
    rm -r site/slpattern site/slpattern_gui  # the project's own folder is run
}

[ -d system/usr/bin ] || unpack_python
[ -d site/numba ] || install_dependencies
# With -0, Python takes this script for its executable, so the processes that compile are emulated too.
cat > python <<END
#!/bin/sh
export PYTHONHOME='$folder/system/usr' PYTHONPATH='$project:$folder/site' NUMBA_CACHE_DIR='$folder/compiled'
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE PYTHONDONTWRITEBYTECODE
exec '$folder/qemu/usr/bin/qemu-aarch64-static' -cpu "\${ARM_CPU:-cortex-a72}" -L '$folder/system' \\
    -0 '$folder/python' '$folder/system/usr/bin/python3.11' "\$@"
END
chmod +x python

samples=("$project/tests/released/board.json" "$project/tests/released/board.jpg")
python3 "$project/run.py" decode "${samples[@]}" --json here.json
./python -m slpattern decode "${samples[@]}" --json arm.json
./python - <<'END'
import json, platform
import numpy as np

here, arm = (json.load(open(name))["images"][0]["detections"][0] for name in ("here.json", "arm.json"))
assert platform.machine() == "aarch64" and here["ids"] == arm["ids"], "the corners differ"
apart = np.abs(np.subtract(here["image_points"], arm["image_points"])).max()
print(f"The same {len(arm['ids'])} corners, within {apart:.4f} px")
assert apart < 0.02
END
./python -m pytest -q -p no:cacheprovider "$project"/tests/compute/test_{simd,raster,threads}.py
