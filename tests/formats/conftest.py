import warnings

import pytest

import symkin as sk


@pytest.fixture
def read(tmp_path):
    """Load a model from text. Any warning that the test does not expect is an error."""

    def load(text, *, name="model", warns=None, **options):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        if warns is None:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                return sk.load(path, **options)
        with pytest.warns(sk.ModelWarning, match=warns) as caught:
            model = sk.load(path, **options)
        assert len(caught) == 1
        return model

    return load
