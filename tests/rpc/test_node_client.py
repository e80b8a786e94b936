import os
import shutil
import subprocess
from pathlib import Path

import pytest

from gaitprint_simulator import write_walk
from tests.rpc.calls import PATIENCE_S

EXAMPLE = Path(__file__).parents[2] / "examples/node-client"


@pytest.mark.skipif(
    not (shutil.which("node") and (EXAMPLE / "node_modules").is_dir()),
    reason="needs Node.js and `npm install --prefix examples/node-client`",
)
def test_node_enrols_and_identifies_with_tls_and_a_token(start, authority, tmp_path):
    server = start(**authority.issue("server"))
    secret = server.engine.tokens.create("node", ["enrol", "identify"])

    def node(*arguments, token=secret):
        env = {
            "PATH": os.environ["PATH"],
            "NODE_NO_WARNINGS": "1",
            "GAITPRINT_SERVER": server.address,
            "GAITPRINT_CLIENT_TLS_CA": str(authority.cert),
            "GAITPRINT_TOKEN": token,
        }
        command = ["node", EXAMPLE / "client.js", *arguments]
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE_S)
        return done.returncode, done.stdout + done.stderr

    def walk(person, number):
        return write_walk(tmp_path / f"{person}-{number}.csv", person, number)

    assert node("enrol", "alice", walk(0, 0), walk(0, 1)) == (0, "enrolled alice; walks: 2\n")
    assert node("enrol", "bob", walk(1, 0))[0] == 0
    status, output = node("identify", walk(1, 1))
    assert (status, output.splitlines()[1].split()[:2]) == (0, ["1", "bob"])

    status, output = node("identify", walk(1, 1), token="gp_wrong")
    assert (status, output.split(":")[0]) == (1, "UNAUTHENTICATED")
    status, output = node("enrol", "carol", walk(2, 0), tmp_path / "absent.csv")
    assert (status, output.split(":")[0]) == (1, "ENOENT")
    assert server.engine.get_gallery().subject_count == 2
