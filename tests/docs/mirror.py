"""A server on loopback that answers `fetch` with a made-up copy of each publisher's file."""

import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from made_up import zipped

from mortgage_risk.demo.scf_files import extract
from mortgage_risk.sources.publishers.scf import PRICE_LEVEL


def _register(year):
    header = "activity_year,state_code,action_taken,loan_type,loan_purpose,loan_amount\n"
    amount = 205_000 if int(year) >= 2018 else 205
    return header + f"{year},VT,1,1,1,{amount}\n" * 30 + f"{year},VT,3,1,1,{amount}\n" * 10


def _answer(path, raw):
    """`raw` is the demo's folder of files."""
    if found := re.search(r"hpi_at_\w+\.xlsx|(?<=id=)\w+", path):
        return next(raw.glob(f"economy/{found[0]}*")).read_bytes()
    if "ststdsadata" in path:
        return zipped({"ststdsadata.csv": (raw / "economy/unemployment.csv").read_bytes()})
    if "nmdb" in path:
        return zipped({"nmdb.csv": next(raw.glob("fhfa/nmdb*")).read_bytes()})
    if found := re.search(r"scfp(\d{4})", path):
        wave = min(int(found[1]), max(PRICE_LEVEL))
        return zipped({f"SCFP{wave}.csv": extract(wave, 400).write_csv()})
    if "_public_ts_" in path:
        return zipped({"ts.csv": (raw / "hmda_lenders.csv").read_bytes()})
    if found := re.search(r"hmda_(\d{4})", path):
        return zipped({"hmda.csv": _register(found[1])})
    return _register(re.search(r"years=(\d{4})", path)[1]).encode()


class _Publishers(BaseHTTPRequestHandler):
    def do_GET(self):
        body = _answer(self.path, self.server.raw)
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@contextmanager
def serving(raw):
    """Yields the server's address."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Publishers) as server:
        server.raw = raw
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
