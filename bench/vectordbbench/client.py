"""The client. It inherits its table, its loading and its queries from the harness's client for
pgvector, so that the two differ in the index alone."""

from typing import Any
from unittest import mock

import psycopg
from psycopg import sql
from vectordb_bench.backend.clients.pgvector import pgvector
from vectordb_bench.backend.clients.pgvector.config import PgVectorIndexConfig


class OmnihistConfig(PgVectorIndexConfig):
    """An index needs no options. "recall" is the setting omnihist.recall, where 1 is exact."""

    recall: float = 1
    maintenance_work_mem: str | None = None
    max_parallel_workers: int | None = None
    quantization_type: str = "vector"  # the inherited methods choose the operator class by this

    def index_param(self) -> dict[str, Any]:
        return {"metric": self.parse_metric(),
                "maintenance_work_mem": self.maintenance_work_mem,
                "max_parallel_workers": self.max_parallel_workers,
                "quantization_type": self.quantization_type,
                "table_quantization_type": self.quantization_type}

    def search_param(self) -> dict[str, Any]:
        return {"metric_fun_op": self.parse_metric_fun_op(), "reranking": False}

    def session_param(self) -> dict[str, Any]:
        setting = {"setting_name": "omnihist.recall", "val": self.recall}
        return {"session_options": [{"parameter": setting}]}


class Omnihist(pgvector.PgVector):
    def __init__(self, dim: int, db_config: dict[str, Any], db_case_config: OmnihistConfig,
                 **options: Any) -> None:
        with psycopg.connect(**db_config["connect_config"]) as connection:
            connection.execute("CREATE EXTENSION IF NOT EXISTS omnihist_vector CASCADE")
        super().__init__(dim, db_config, db_case_config, **options)
        self.name = "Omnihist"

    def _create_index(self) -> None:
        """The harness filters by the label or by a range of ids, and does not say which before the
        build. So both are filter columns."""
        filters = [self._primary_field]
        if self.with_scalar_labels:
            filters.insert(0, self._scalar_label_field)
        self._set_parallel_index_build_param()
        self.cursor.execute(sql.SQL("CREATE INDEX {} ON {} USING omnihist ({} {}, {})").format(
            sql.Identifier(self._index_name), sql.Identifier("public", self.table_name),
            sql.Identifier(self._vector_field), sql.Identifier(self.case_config.parse_metric()),
            sql.SQL(", ").join(map(sql.Identifier, filters))))
        self.conn.commit()


def plugged_in() -> Any:
    """The harness finds its clients through a closed enumeration. While this patch is active, the
    member DB.PgVector stands for this client."""
    return mock.patch.object(pgvector, "PgVector", Omnihist)
