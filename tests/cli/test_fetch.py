import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

import pytest

from tagmill.cli.main import main
from tagmill.corpus import public

CONTENT = b"Ana\tB-PER\n"


@pytest.fixture
def mirror(monkeypatch):
    """The address of a server on loopback, and what it serves by path."""
    served = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path in served else 404)
            self.end_headers()
            self.wfile.write(served.get(self.path, b""))

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}", served
        server.shutdown()


def test_only_the_published_file_is_kept_and_only_fetched_once(mirror, tmp_path, monkeypatch, capsys):
    address, served = mirror
    files = {"train.conll": {"url": f"{address}/tiny", "sha256": hashlib.sha256(CONTENT).hexdigest()}}
    monkeypatch.setattr(public, "catalogue", lambda: {"tiny": public.PublicCorpus("Small", "Its makers", "CC0", files)})
    arguments, saved = ["fetch", "tiny", "--out", str(tmp_path)], tmp_path / "tiny" / "train.conll"

    assert main(arguments) == 2 and "Could not download" in capsys.readouterr().err
    served["/tiny"] = CONTENT[:-1]
    assert main(arguments) == 2 and "wrong checksum" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())

    served["/tiny"] = CONTENT
    assert main(arguments) == 0 and saved.read_bytes() == CONTENT
    served.clear()
    assert main(arguments) == 0 and {"makers", "CC0"} <= set(capsys.readouterr().out.split())

    saved.write_text("my corrections")
    assert main(arguments) == 2 and saved.read_text() == "my corrections"
    assert main(["fetch", "tinny"]) == 2 and "Did you mean 'tiny'?" in capsys.readouterr().err


def test_the_catalogue_has_the_checksums_of_the_real_corpora(mirror, shared_data, tmp_path):
    address, served = mirror
    for name, corpus in public.catalogue().items():
        for file, pinned in corpus.files.items():
            served[urlsplit(pinned["url"]).path] = (shared_data / "labelled" / name / file).read_bytes()
    assert main(["fetch", *public.catalogue(), "--out", str(tmp_path), "--mirror", address]) == 0
    assert len(list(tmp_path.glob("*/*"))) == len(served) > 10
