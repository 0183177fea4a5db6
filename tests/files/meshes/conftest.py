import pytest

import slpattern as sl


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """The mesh in a file with this content."""
    folder = tmp_path_factory.mktemp("meshes")

    def loaded(data, name="mesh", **options):
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return sl.load_mesh(folder / name, **options)

    return loaded
