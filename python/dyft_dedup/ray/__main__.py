"""python -m dyft_dedup.ray INPUT... --output DIR"""

import argparse
import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import fsspec

from .._native import DyftError, Job
from ._files import list_shards
from ._local import confine_to_loopback, without_cloud_probes


def _parse() -> tuple[argparse.Namespace, list[str]]:
    """Its own arguments, and the flags of `dyft batch` that it passes on."""
    parser = argparse.ArgumentParser(
        prog="python -m dyft_dedup.ray",
        description="Deduplicates files and folders on Ray, as `dyft batch` does on one machine.",
        epilog="After the inputs, it also takes the options of `dyft batch` for similarity and "
        "fields, and --scope-field, --format, --encoding, --on-error, --emit, --compression, "
        "--level, "
        "--max-record-size and --max-candidates.",
        allow_abbrev=False,
    )
    parser.add_argument("inputs", metavar="INPUT", nargs="+", help="paths or fsspec URLs")
    parser.add_argument("--output", "-o", metavar="DIR", required=True, help="new or empty")
    parser.add_argument("--address", help="the cluster to join; without it a local Ray starts")
    parser.add_argument("--partitions", metavar="N", type=int, help="more need less memory each")
    parser.add_argument("--matches", metavar="FILE", help="a JSON line for each duplicate")
    parser.add_argument("--stats", metavar="FILE", help="the run's counts as JSON")
    parser.add_argument("--quiet", "-q", action="store_true", help="print no summary")
    return parser.parse_known_args()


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


def _check_paths(arguments: argparse.Namespace, options: list[str]) -> None:
    listing = list_shards(Job(options), arguments.inputs, arguments.output)
    sources = {shard.source for shard in listing.shards}
    for report in [arguments.matches, arguments.stats]:
        if report and (report in sources or os.path.abspath(report) in sources):
            raise ValueError(f"{report} is also an input; write to another file")


def _run(arguments: argparse.Namespace, options: list[str]) -> None:
    # Ray takes seconds to start, so mistakes are looked for first.
    _check_paths(arguments, options)
    with _connected(arguments.address):
        from ._driver import deduplicate

        stats = deduplicate(
            arguments.inputs,
            arguments.output,
            options=options,
            partitions=arguments.partitions,
            matches=arguments.matches,
        )
    if arguments.stats:
        with fsspec.open(arguments.stats, "w") as file:
            file.write(json.dumps(stats, indent=2) + "\n")
    if not arguments.quiet:
        print(
            "dyft: {records} records: {kept} kept, {duplicates} duplicates".format(**stats),
            file=sys.stderr,
        )


def main() -> None:
    logging.basicConfig(format="dyft: warning: %(message)s")
    arguments, options = _parse()
    try:
        _run(arguments, options)
    except (DyftError, OSError, ValueError) as error:
        print(f"dyft: error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ValueError) else 1)


if __name__ == "__main__":
    main()
