import functools
import hashlib
import http.server
import threading

import pytest

import decomp
from decomp.covering.readers import named

CONTENT = b"2 1.5\n0 0 2000\n1 0 40\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback stand-in for the literature's host, with an empty cache."""
    (tmp_path / "Q_MCLP_30.txt").write_bytes(CONTENT)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as host:
        threading.Thread(target=host.serve_forever, daemon=True).start()
        monkeypatch.setattr(named, "ADDRESS", f"http://127.0.0.1:{host.server_port}/")
        monkeypatch.setitem(named.HASHES, "Q_MCLP_30.txt", hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("DECOMP_DATA", raising=False)
        yield tmp_path / "Q_MCLP_30.txt"
        host.shutdown()


def test_a_literature_file_is_downloaded_once(server):
    assert decomp.load("30_1_0_0_85").capacity.tolist() == [1859, 1859]
    server.unlink()
    assert decomp.load("30_2_1_40_85").capacity.tolist() == [617, 617]


def test_a_changed_file_is_refused(server):
    server.write_bytes(CONTENT + b"\n")
    with pytest.raises(decomp.InputError, match="hash was wrong"):
        decomp.load("30_1_0_0_85")


def test_a_failed_download_says_which_file_to_put_where(server):
    server.unlink()
    with pytest.raises(decomp.InputError, match=r"Q_MCLP_30\.txt.*put it in .*cache"):
        decomp.load("30_1_0_0_85")
