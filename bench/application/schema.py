"""Documents, permissions and chunks. Each side of a comparison has a schema with its own copy of
the chunks, so the same statement runs on any side."""

import zlib
from dataclasses import dataclass

from ..common import Skipped, progress
from ..datasets import Dataset
from ..server import Server, Table

INDEXED, PLAIN, HNSW = "with_omnihist", "without_index", "with_hnsw"
CHUNKS_PER_DOCUMENT = 8

# Users 1 to 6 may read these shares of the documents, and user 0 none. From FIRST_SMALL_USER on,
# each of SMALL_USERS users may read SMALL_USER_ROWS chunks.
SHARES = (0.0001, 0.001, 0.01, 0.04, 0.15, 0.7)
FIRST_SMALL_USER, SMALL_USERS, SMALL_USER_ROWS = 100, 500, 200

POLICIES = {
    "by_in": "document_id IN (SELECT document_id FROM permissions WHERE user_id = me())",
    "by_exists": "EXISTS (SELECT FROM permissions p"
                 " WHERE p.document_id = chunks.document_id AND p.user_id = me())",
    "by_array": "document_id = ANY (ARRAY("
                "SELECT document_id FROM permissions WHERE user_id = me()))",
    "by_tenant": "tenant_id = me()",
}

# Tenant 1 has 70% of the documents. Documents of owner 777 have no chunks yet.
SURROUNDINGS = """
CREATE FUNCTION pick(n bigint, salt bigint, choices integer) RETURNS integer LANGUAGE sql IMMUTABLE
    RETURN (hashint8extended(n, salt) & 1073741823) % choices;
CREATE FUNCTION me() RETURNS integer LANGUAGE sql STABLE
    RETURN current_setting('app.user_id')::integer;
CREATE TABLE documents AS
SELECT n AS id, CASE WHEN pick(n, 1, 10) < 7 THEN 1 ELSE 2 + pick(n, 2, 30) END AS tenant_id,
       CASE WHEN n < {documents} THEN pick(n, 3, 100) ELSE 777 END AS owner_id,
       pick(n, 4, 200) AS team_id, pick(n, 5, 50) = 0 AS german, pick(n, 6, 20) = 0 AS archived,
       jsonb_build_object('space', n % 50) AS settings
FROM generate_series(0, {documents} * 21 / 20) n;
CREATE TABLE permissions AS
SELECT user_id::integer, document_id
FROM unnest(ARRAY{shares}) WITH ORDINALITY s (share, user_id),
     LATERAL (SELECT n AS document_id FROM generate_series(0, {documents} - 1) n
              ORDER BY hashint8extended(n, 100 + user_id)
              LIMIT greatest(1, share * {documents})) d
UNION ALL
SELECT user_id, (pick(user_id, 7, {documents}) + n * ({documents} / {small})) % {documents}
FROM generate_series({first_user}, {last_user}) user_id, generate_series(1, {small}) n;
CREATE TABLE members AS
SELECT DISTINCT user_id, pick(user_id, 10 + n, 200) AS team_id
FROM generate_series(1, {last_user}) user_id, generate_series(1, 3) n;
ALTER TABLE documents ADD PRIMARY KEY (id);
ALTER TABLE permissions ADD PRIMARY KEY (user_id, document_id);
ALTER TABLE members ADD PRIMARY KEY (user_id, team_id);
CREATE INDEX ON documents (owner_id);
CREATE INDEX ON documents (team_id);
CREATE INDEX ON permissions (document_id)"""

# "extra" stands for metadata that nobody thought to put in the index.
DETAILS = """,
    d.tenant_id, pick(s.id, 20, 10) AS kind, pick(s.id, 21, 10000) / 10000::float8 AS popularity,
    timestamptz '2025-01-01 UTC' - pick(d.id, 22, 1000) * interval '1 day' AS created_at,
    left(md5(s.id::text), 12) AS title,
    jsonb_build_object('doc', 'doc' || d.id, 'page', s.id % 10, 'year', 2024,
                       'price', pick(s.id, 23, 1000), 'lang', 'l' || d.id % 3,
                       'source', jsonb_build_object('site', 's' || pick(d.id, 24, 100)))
        AS metadata,
    jsonb_build_object('group', pick(d.id, 25, 100)) AS extra,
    format('common%s word%s rare%s', pick(s.id, 26, 4), pick(s.id, 27, 100),
           pick(s.id, 28, 5000))::tsvector AS words"""

# The search functions of hosted applications: each has a threshold, a count and a filter.
SEARCH_FUNCTIONS = {
    "sql": ("tenant integer", """LANGUAGE sql AS $$
        SELECT id FROM chunks WHERE tenant_id = tenant AND embedding <=> q < 1 - threshold
        ORDER BY embedding <=> q LIMIT k $$"""),
    "stable": ("filter jsonb", """LANGUAGE sql STABLE AS $$
        SELECT id FROM chunks WHERE metadata @> filter AND 1 - (embedding <=> q) > threshold
        ORDER BY embedding <=> q LIMIT least(k, 200) $$"""),
    "plpgsql": ("filter jsonb", """LANGUAGE plpgsql AS $$ BEGIN RETURN QUERY
        SELECT id FROM chunks WHERE metadata @> filter AND 1 - (embedding <=> q) > threshold
        ORDER BY embedding <=> q LIMIT k; END $$"""),
    "unindexed": ("filter jsonb", """LANGUAGE sql AS $$
        SELECT id FROM chunks WHERE extra @> filter ORDER BY embedding <=> q LIMIT k $$"""),
    "optional": ("tenant integer", """LANGUAGE plpgsql AS $$ BEGIN RETURN QUERY
        SELECT id FROM chunks
        WHERE (tenant IS NULL OR tenant_id = tenant) AND 1 - (embedding <=> q) > threshold
        ORDER BY 1 - (embedding <=> q) DESC LIMIT k; END $$"""),
}
CURSOR_FUNCTION = """
CREATE FUNCTION first_of_cursor(q vector, k integer) RETURNS SETOF integer LANGUAGE plpgsql AS $$
DECLARE
    nearest CURSOR FOR SELECT id FROM chunks ORDER BY embedding <=> q;
BEGIN
    FOR chunk IN nearest LOOP
        RETURN NEXT chunk.id;
        k := k - 1;
        EXIT WHEN k = 0;
    END LOOP;
END $$"""


@dataclass(frozen=True)
class Layout:
    columns: str
    filters: str
    indexes: tuple[str, ...]
    late_rows: int  # inserted after the index is built, as in any table that takes inserts


FULL = Layout(DETAILS, "tenant_id, document_id, kind, popularity, created_at, metadata",
              ("(document_id)", "(tenant_id)", "(created_at)", "USING gin (words)"), 900)
LEAN = Layout("", "document_id", ("(document_id)",), 0)


def chunk_statements(server: Server, data: Dataset, layout: Layout, side: str) -> list[str]:
    rows = f"""SELECT s.id, d.id AS document_id, s.object AS embedding {layout.columns}
               FROM {data.name} s JOIN documents d ON d.id = s.id / {CHUNKS_PER_DOCUMENT}"""
    early = len(data.objects) - layout.late_rows
    indexes_words = layout is FULL and server.admin.value("""
        SELECT true FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod
        WHERE amname = 'omnihist' AND opcintype = 'tsvector'::regtype""")
    filters = layout.filters + (", words" if indexes_words else "")
    index = {INDEXED: f"omnihist (embedding vector_cosine_ops, {filters})",
             HNSW: "hnsw (embedding vector_cosine_ops)"}.get(side)
    statements = [f"CREATE TABLE chunks AS {rows} WHERE s.id < {early} ORDER BY s.id",
                  "ALTER TABLE chunks ADD PRIMARY KEY (id)",
                  *(f"CREATE INDEX ON chunks {columns}" for columns in layout.indexes),
                  *([f"CREATE INDEX nearest ON chunks USING {index}"] if index else []),
                  f"INSERT INTO chunks {rows} WHERE s.id >= {early} ORDER BY s.id",
                  "ALTER TABLE chunks ENABLE ROW LEVEL SECURITY"]
    statements += [f"CREATE POLICY {role} ON chunks TO {role} USING ({condition})"
                   for role, condition in POLICIES.items() if layout is FULL or role != "by_tenant"]
    if layout is FULL:
        statements += [f"""CREATE FUNCTION search_{name}(q vector, threshold float8, k integer,
                           {argument}) RETURNS SETOF integer {body}"""
                       for name, (argument, body) in SEARCH_FUNCTIONS.items()]
        statements += [CURSOR_FUNCTION, f"""CREATE VIEW my_chunks WITH (security_barrier) AS
                                            SELECT * FROM chunks WHERE {POLICIES['by_in']}"""]
    return statements


def make_schema(server: Server, name: str, statements: list[str], source: str) -> str:
    """Makes a schema, unless its comment shows that it came from these statements and this source.
    Returns that comment."""
    admin = server.admin
    fingerprint = f"{zlib.crc32(' '.join([source, *statements]).encode()):08x}"
    if fingerprint != admin.value("SELECT obj_description(to_regnamespace(%s), 'pg_namespace')",
                                  name):
        progress(f"making schema {name}")
        admin.execute(f"DROP SCHEMA IF EXISTS {name} CASCADE; CREATE SCHEMA {name}")
        admin.execute(f"SET search_path = {name}, application, public")
        for statement in statements:
            admin.execute(statement)
        admin.execute(f"""GRANT USAGE ON SCHEMA {name} TO PUBLIC; RESET search_path;
                          GRANT SELECT ON ALL TABLES IN SCHEMA {name} TO PUBLIC""")
        # Cleaning the indexes would merge the late rows away.
        tables = admin.value("SELECT string_agg(schemaname || '.' || tablename, ', ')"
                             " FROM pg_tables WHERE schemaname = %s", name)
        admin.execute(f"VACUUM (ANALYZE, INDEX_CLEANUP off) {tables}")
        admin.execute(f"COMMENT ON SCHEMA {name} IS '{fingerprint}'")
    return fingerprint


def prepare(server: Server, data: Dataset, layout: Layout, sides: list[str]) -> None:
    if not server.has_pgvector:
        raise Skipped("pgvector is not installed")
    server.load(Table(data.name, "vector"), data)
    for role in POLICIES:
        if not server.admin.value("SELECT to_regrole(%s)", role):
            server.admin.execute(f"CREATE ROLE {role}")
    shared = make_schema(server, "application", [SURROUNDINGS.format(
        documents=-(-len(data.objects) // CHUNKS_PER_DOCUMENT), shares=list(SHARES),
        small=SMALL_USER_ROWS // CHUNKS_PER_DOCUMENT, first_user=FIRST_SMALL_USER,
        last_user=FIRST_SMALL_USER + SMALL_USERS - 1)], data.fingerprint)
    for side in sides:
        make_schema(server, side, chunk_statements(server, data, layout, side), shared)
        server.warm(Table(f"{side}.chunks", "vector"))


def drop(server: Server) -> None:
    server.admin.execute(f"DROP SCHEMA IF EXISTS application, {INDEXED}, {PLAIN}, {HNSW} CASCADE")
