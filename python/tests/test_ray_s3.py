"""The Ray job on S3, for which a real server runs on loopback."""

import gzip
import itertools
import json
import subprocess
import sys
import threading

import pytest
import s3fs
from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import make_server

from dyft_dedup.ray import deduplicate
from ray_support import LOOPBACK, PATIENCE_SECONDS, stopped_at_message, two_node_cluster
from support import numbered, run_dyft

SLOW_DOWN = b"<Error><Code>SlowDown</Code><Message>Too many requests.</Message></Error>"


class Server:
    """moto, behind a layer that notes requests and can refuse them."""

    def __init__(self):
        self.moto = create_backend_app("s3")
        self.copies = 0
        # How many more requests of a method, with some text in their path, get a 503.
        self.refusals = {}

    def __call__(self, request, start_response):
        self.copies += "HTTP_X_AMZ_COPY_SOURCE" in request
        for (method, text), count in self.refusals.items():
            if count > 0 and request["REQUEST_METHOD"] == method and text in request["PATH_INFO"]:
                self.refusals[method, text] -= 1
                request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
                start_response("503 Slow Down", [("Content-Length", str(len(SLOW_DOWN)))])
                return [SLOW_DOWN]
        return self.moto(request, start_response)


@pytest.fixture(scope="module")
def server():
    """The server, and a cluster whose workers know of it."""
    application = Server()
    listener = make_server(LOOPBACK, 0, application, threaded=True)
    threading.Thread(target=listener.serve_forever, daemon=True).start()
    variables = {
        "AWS_ENDPOINT_URL": f"http://{LOOPBACK}:{listener.port}",
        "AWS_ACCESS_KEY_ID": "made-up",
        "AWS_SECRET_ACCESS_KEY": "made-up",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        # Otherwise botocore would hide a short run of errors from the job.
        "AWS_MAX_ATTEMPTS": "1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        with two_node_cluster():
            yield application
    listener.shutdown()


@pytest.fixture
def s3(server):
    return s3fs.S3FileSystem(use_listings_cache=False)


bucket_numbers = itertools.count()


@pytest.fixture
def bucket(s3):
    name = f"bucket-{next(bucket_numbers)}"
    s3.mkdir(name)
    return name


def upload(s3, folder, prefix):
    for path in folder.rglob("*"):
        if path.is_file():
            s3.pipe_file(f"{prefix}/{path.relative_to(folder)}", path.read_bytes())


def download(s3, prefix):
    return {key.removeprefix(prefix + "/"): s3.cat_file(key) for key in s3.find(prefix)}


def assert_has_output(s3, prefix, corpus):
    shards = {name: gzip.decompress(data) for name, data in download(s3, prefix).items() if data}
    assert shards == {str(name): data for name, data in corpus.expected_shards.items()}


def test_a_stopped_job_goes_on_and_renames_nothing(server, s3, bucket, corpus):
    upload(s3, corpus.folder, f"{bucket}/in")
    for placeholder in ["in/", "in/0/", "in/1", "in/empty/", "out/"]:
        s3.call_s3("put_object", Bucket=bucket, Key=placeholder)
    arguments = ([f"s3://{bucket}/in/"], f"s3://{bucket}/out")
    with stopped_at_message("sweep 3"):
        deduplicate(*arguments)

    deduplicate(*arguments, matches=f"s3://{bucket}/matches.jsonl")

    assert_has_output(s3, f"{bucket}/out", corpus)
    matches = s3.cat_file(f"{bucket}/matches.jsonl").decode()
    assert (
        matches.replace(f"s3://{bucket}/in", str(corpus.folder)) == corpus.expected_matches.decode()
    )
    assert server.copies == 0


def test_errors_that_pass_are_waited_out(server, s3, bucket, corpus):
    upload(s3, corpus.folder, f"{bucket}/in")
    # s3fs tries five times by itself.
    server.refusals = {("GET", "in/0/2.jsonl.gz"): 6, ("PUT", "-edges-"): 12, ("PUT", "out/1/3"): 6}

    deduplicate([f"s3://{bucket}/in"], f"s3://{bucket}/out")

    assert set(server.refusals.values()) == {0}
    assert_has_output(s3, f"{bucket}/out", corpus)


@pytest.mark.parametrize("option", ["--output", "--temp-dir", "--matches", "--stats"])
def test_a_mistyped_bucket_is_refused_and_not_created(s3, bucket, corpus, option):
    command = [sys.executable, "-m", "dyft_dedup.ray", corpus.folder, "-o", f"s3://{bucket}/out"]
    command += [option, "s3://mistyped/x"]

    ended = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)

    assert ended.returncode == 2
    assert "there is no bucket mistyped" in ended.stderr
    assert "mistyped" not in s3.ls("")
    assert s3.find(bucket) == []


def test_files_are_recognised_as_they_are_locally(s3, bucket, texts, tmp_path, caplog):
    files = {
        "in/part-00000": numbered(texts[:300]),
        "in/a-b/x.jsonl": numbered(texts[300:600], first_id=300),
        "in/a/x [1].data": numbered(texts[600:900], first_id=600),
        "in/notes": "These few words are no records.",
        "in/_SUCCESS": "",
        "in/_temporary/x.jsonl": numbered(texts[:10]),
        "in/dataset_info.txt": "About the data.",
        "in/older/.dyft/run.json": "{}",
        "in/older/x.jsonl": numbered(texts[:10]),
        "tests/x.jsonl": numbered(texts[200:250], first_id=9000),
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    upload(s3, tmp_path, bucket)
    local = tmp_path / "out"
    options = ["--against", tmp_path / "tests", "--stats", tmp_path / "stats"]
    run_dyft("batch", tmp_path / "in", "-o", local, *options)

    stats = deduplicate(
        [f"s3://{bucket}/in"], f"s3://{bucket}/in/out", options=[f"--against=s3://{bucket}/tests"]
    )

    names = ["part-00000", "a-b/x.jsonl", "a/x [1].data"]
    assert download(s3, f"{bucket}/in/out") == {name: (local / name).read_bytes() for name in names}
    assert json.loads((tmp_path / "stats").read_text()).items() <= stats.items()
    assert f"s3://{bucket}/in/notes" in caplog.text


def test_local_and_remote_inputs_make_one_corpus(s3, bucket, texts, tmp_path):
    local = tmp_path / "local.jsonl"
    local.write_text(numbered(texts[:1]))
    s3.pipe_file(f"{bucket}/remote.jsonl", local.read_bytes())

    deduplicate([str(local), f"s3://{bucket}/remote.jsonl"], f"s3://{bucket}/out")

    expected = {str(local).lstrip("/"): local.read_bytes(), f"{bucket}/remote.jsonl": b""}
    assert download(s3, f"{bucket}/out") == expected
