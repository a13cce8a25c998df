"""The harness's own command line for omnihist, to run any of its cases on a server of your choice.

Usage: python3 -m bench.vectordbbench.cli --help
"""

from typing import Any

import click
from pydantic import SecretStr
from vectordb_bench.backend.clients import DB
from vectordb_bench.backend.clients.pgvector.config import PgVectorConfig
from vectordb_bench.cli.cli import CommonTypedDict, click_parameter_decorators_from_typed_dict, run

from .client import OmnihistConfig, plugged_in

# The harness runs a case in a new process, which imports this module but does not call main().
plugged_in().start()


@click.command()
@click.option("--host", required=True, help="The server's name, or the folder of its socket")
@click.option("--port", default=5432, show_default=True)
@click.option("--user-name", required=True, help="A superuser, unless the extensions are installed")
@click.option("--password", envvar="POSTGRES_PASSWORD", required=True, show_envvar=True)
@click.option("--db-name", required=True)
@click.option("--recall", type=click.FloatRange(0.5, 1), default=1.0, show_default=True,
              help="The setting omnihist.recall, where 1 is exact")
@click.option("--maintenance-work-mem", help="For the build, such as 2GB")
@click.option("--max-parallel-workers", type=int, help="For the build")
@click_parameter_decorators_from_typed_dict(CommonTypedDict)
def main(**given: Any) -> None:
    """Runs a case of VectorDBBench on omnihist. Its results are filed as PgVector-omnihist."""
    server = PgVectorConfig(db_label=f"omnihist-{given['db_label']}", host=given["host"],
                            port=given["port"], db_name=given["db_name"],
                            user_name=SecretStr(given["user_name"]),
                            password=SecretStr(given["password"]))
    index = OmnihistConfig(recall=given["recall"],
                           maintenance_work_mem=given["maintenance_work_mem"],
                           max_parallel_workers=given["max_parallel_workers"])
    run(db=DB.PgVector, db_config=server, db_case_config=index, **given)


if __name__ == "__main__":
    main()
