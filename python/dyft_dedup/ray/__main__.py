"""python -m dyft_dedup.ray INPUT... --output DIR"""

import argparse
import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from .._native import DyftError, Job
from . import _storage
from ._local import confine_to_loopback, without_cloud_probes
from ._request import NO_RAY_CLIENT, Request


def _parse() -> tuple[argparse.Namespace, list[str]]:
    """Its own arguments, and the flags of `dyft batch` that it passes on."""
    parser = argparse.ArgumentParser(
        prog="python -m dyft_dedup.ray",
        description="Deduplicates files and folders on Ray, as `dyft batch` does on one machine.",
        epilog="After the inputs, it also takes the options of `dyft batch` for similarity, "
        "fields and matching, and --keep, --remember, --format, --encoding, --on-error, --emit, "
        "--count-copies, --compression, --level, --max-record-size, --max-candidates, --config, "
        "and --max-memory for each task. A job that was stopped goes on when the same command is "
        "given again.",
        allow_abbrev=False,
    )
    parser.add_argument("inputs", metavar="INPUT", nargs="+", help="paths or fsspec URLs")
    parser.add_argument("--output", "-o", metavar="DIR", help="new, empty, or this same job's")
    parser.add_argument("--address", help="the cluster to join; without it a local Ray starts")
    parser.add_argument("--partitions", metavar="N", type=int, help="the fewest tasks in a stage")
    parser.add_argument("--matches", metavar="FILE", help="a JSON line for each duplicate")
    parser.add_argument("--stats", metavar="FILE", help="the run's counts as JSON")
    parser.add_argument("--quiet", "-q", action="store_true", help="print no progress")
    arguments, options = parser.parse_known_args()

    for flag in Job.flags_from_config(options):
        name, value = flag.removeprefix("--").split("=", 1)
        if name in ("output", "matches", "stats") and getattr(arguments, name) is None:
            setattr(arguments, name, value)
        arguments.quiet |= flag == "--quiet=true"
    if arguments.output is None:
        parser.error("the following arguments are required: --output/-o")
    return arguments, options


@contextmanager
def _local_ray() -> Iterator[None]:
    confine_to_loopback()
    import ray

    with without_cloud_probes() as home:
        # Credentials for URLs are in the real home folder, so the tasks and this process need it.
        ray.init(
            "local",
            include_dashboard=False,
            logging_level=logging.WARNING,
            runtime_env={"env_vars": {"HOME": home}},
        )
        os.environ["HOME"] = home
        yield
        ray.shutdown()


@contextmanager
def _cluster_at(address: str) -> Iterator[None]:
    import ray

    ray.init(address, logging_level=logging.WARNING)
    yield


@contextmanager
def _connected(address: str | None) -> Iterator[None]:
    """Within it Ray is initialised, and Ray's errors become ours."""
    try:
        with _cluster_at(address) if address else _local_ray():
            yield
    except Exception as error:
        # Ray is imported only now, since a local one reads its variables on import.
        from ray.exceptions import RayError, RayTaskError

        if isinstance(error, RayTaskError):
            raise DyftError(error.cause) from error
        if isinstance(error, RayError):
            raise DyftError(error) from error
        raise


def _run(arguments: argparse.Namespace, options: list[str]) -> None:
    if (arguments.address or "").startswith("ray://"):
        raise ValueError(NO_RAY_CLIENT)
    if not arguments.quiet:
        logging.getLogger("dyft").setLevel(logging.INFO)
    # Ray takes seconds to start, so mistakes are looked for first.
    request = Request(
        arguments.inputs,
        arguments.output,
        options,
        partitions=arguments.partitions,
        reports=[path for path in [arguments.matches, arguments.stats] if path],
    )
    with _connected(arguments.address):
        from ._driver import run

        stats = run(request, arguments.matches)
    if arguments.stats:
        with _storage.opened_report(arguments.stats) as file:
            file.write(json.dumps(stats, indent=2).encode() + b"\n")
    if not arguments.quiet:
        print(
            "dyft: {records} records: {kept} kept, {duplicates} duplicates".format(**stats),
            file=sys.stderr,
        )


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        kind = "warning: " if record.levelno >= logging.WARNING else ""
        return f"dyft: {kind}{super().format(record)}"


def main() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    logging.basicConfig(handlers=[handler])
    try:
        _run(*_parse())
    except (DyftError, OSError, ValueError) as error:
        print(f"dyft: error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ValueError) else 1)


if __name__ == "__main__":
    main()
