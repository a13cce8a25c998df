"""The queries of an application. A new shape is one more entry in SHAPES.

In a statement, $1 and :vector are the query's vector, :row is the id of some chunk and :document
its document, :small_user is some user with few documents, and :given is the text that the shape's
"given" query returns.
"""

from dataclasses import dataclass

from .schema import SEARCH_FUNCTIONS, SHARES

NEAREST = "ORDER BY embedding <=> $1 LIMIT 10"
FUNCTION_ARGUMENTS = {"sql": "1", "optional": "NULL"}


@dataclass(frozen=True)
class Shape:
    name: str
    statement: str
    settings: tuple[str, ...] = ()
    given: str = ""
    prepared: str = ""  # what PREPARE p is followed by
    before: str = ""  # runs before each query, outside the time
    warm_ups: int = 1
    like_plain: bool = False  # it should cost what a plain search does


def where(name: str, condition: str, given: str = "") -> Shape:
    return Shape(name, f"SELECT id FROM chunks c WHERE {condition} {NEAREST}", given=given)


def ordered(name: str, order: str) -> Shape:
    return Shape(name, f"SELECT id FROM chunks ORDER BY {order}")


def of_documents(name: str, condition: str) -> Shape:
    return Shape(name, "SELECT c.id FROM chunks c JOIN documents d ON d.id = c.document_id "
                       f"WHERE {condition} {NEAREST}")


def by_join(name: str, user: object) -> Shape:
    return Shape(name, "SELECT c.id FROM chunks c JOIN permissions p USING (document_id) "
                       f"WHERE p.user_id = {user} {NEAREST}")


def by_policy(name: str, user: object, role: str = "by_exists", condition: str = "true") -> Shape:
    return Shape(name, f"SELECT id FROM chunks WHERE {condition} {NEAREST}", (f"role = {role}",),
                 before=f"SET app.user_id = {user}")


def generic(name: str, types: str, query: str, arguments: str) -> Shape:
    return Shape(name, f"EXECUTE p(:vector, {arguments})",
                 ("plan_cache_mode = force_generic_plan",),
                 prepared=f"(vector, {types}) AS {query}")


def listing(count: int, key: str = "id") -> str:
    return (f"SELECT quote_literal(ARRAY(SELECT {key} FROM documents "
            f"ORDER BY hashint4(id + :row) LIMIT {count}))")


def keyset(place: int) -> Shape:
    return Shape(f"keyset-{place}", """SELECT id FROM chunks WHERE (embedding <=> $1, id) > (:given)
                                       ORDER BY embedding <=> $1, id LIMIT 20""",
                 given=f"""SELECT format('%L::float8, %s', d, id)
                           FROM (SELECT embedding <=> $1 AS d, id FROM chunks
                                 ORDER BY 1, 2 OFFSET {place - 1} LIMIT 1) s""")


def function_calls(name: str) -> list[Shape]:
    """Altering a function makes the next call its first again."""
    argument = FUNCTION_ARGUMENTS.get(name, "'{}'")
    call = f"SELECT * FROM search_{name}($1, 0, 10, {argument})"
    return [Shape(f"function-{name}-first", call, before=f"ALTER FUNCTION search_{name} ROWS 1000",
                  like_plain=True),
            Shape(f"function-{name}-seventh", call, warm_ups=6, like_plain=True)]


PLAIN_SEARCH = ordered("plain", "embedding <=> $1 LIMIT 10")
BY_SHARE = {
    "join": [by_join(f"join-{100 * share:g}%", user) for user, share in enumerate(SHARES, 1)],
    "policy": [by_policy(f"policy-{100 * share:g}%", user) for user, share in enumerate(SHARES, 1)]}
SMALL_USER = {"join": by_join("join-200-rows", ":small_user"),
              "policy": by_policy("policy-200-rows", ":small_user")}
FILTERS = {
    "A `jsonb` range that keeps 1%": where("jsonb-range", "(metadata->>'price')::numeric >= 990"),
    "A `jsonb` path that keeps 1%": where("jsonb-path", "metadata #>> '{source,site}' = 's7'"),
    "A jsonpath that keeps 1%": where("jsonpath", "metadata @@ '$.price >= 990'"),
    "`jsonb_path_match()` that keeps 1%": where(
        "jsonpath-variable", """jsonb_path_match(metadata, '$.price >= $v', '{"v": 990}')"""),
    "A filter column that keeps a random 10%": where("random-10%", "kind = 3"),
}

DISTANCE = "(embedding <=> $1)"
OTHER_DISTANCE = "(embedding <=> (SELECT embedding FROM chunks WHERE id = :row))"
AGE_IN_DAYS = "extract(epoch FROM timestamptz '2025-01-01 UTC' - created_at) / 86400"
BOOSTS = {"boost": f"{DISTANCE} - 0.1 * popularity",
          "boost-multiplied": f"(1 - {DISTANCE}) * (1 + 0.1 * popularity) DESC",
          "boost-by-date": f"1 - {DISTANCE} + 0.1 * exp(-{AGE_IN_DAYS} / 100) DESC, id",
          "boost-by-case": f"{DISTANCE} - CASE WHEN kind = 3 THEN 0.1 ELSE 0 END"}
RANKINGS = {
    **{title: ordered(name, f"{order} LIMIT 10") for title, (name, order) in zip(
        ("A boost of up to 0.1, added", "The same, multiplied", "The same, by a date",
         "The same, by a `CASE`"), BOOSTS.items())},
    "The 10 best documents, by `min()`": Shape("best-documents", f"""
        SELECT document_id FROM chunks GROUP BY 1 ORDER BY min({DISTANCE}) LIMIT 10"""),
    "The same, by `DISTINCT ON`": Shape("best-documents-distinct", f"""
        SELECT id FROM (SELECT DISTINCT ON (document_id) id, {DISTANCE} AS d FROM chunks
                        ORDER BY document_id, d) s ORDER BY d LIMIT 10"""),
    "The least of two distances": ordered(
        "two-vectors", f"least({DISTANCE}, {OTHER_DISTANCE}) LIMIT 10"),
    "Their weighted sum": ordered(
        "two-vectors-summed", f"0.7 * {DISTANCE} + 0.3 * {OTHER_DISTANCE} LIMIT 10"),
    "A window's rank": Shape("window-rank", f"""
        SELECT id FROM (SELECT id, rank() OVER (ORDER BY {DISTANCE}) AS place FROM chunks) s
        WHERE place <= 10"""),
    "A rounded threshold": where("threshold-rounded", f"round({DISTANCE}::numeric, 6) <= 0.5"),
    "A one-row join": Shape("like-this-row", """
        SELECT b.id FROM chunks a, chunks b WHERE a.id = :row
        ORDER BY b.embedding <=> a.embedding LIMIT 10"""),
    "A boost so large that distance hardly matters": ordered(
        "strong-boost", f"(1 - {DISTANCE}) * 0.01 + popularity DESC LIMIT 10"),
}

SHAPES = [
    PLAIN_SEARCH,
    ordered("limit-1000", "embedding <=> $1 LIMIT 1000"),
    ordered("limit-20000", "embedding <=> $1 LIMIT 20000"),
    ordered("offset-1000", "embedding <=> $1, id OFFSET 1000 LIMIT 20"),
    keyset(400),
    keyset(1000),
    Shape("whole-order",
          "SELECT count(*) FROM (SELECT id FROM chunks ORDER BY embedding <=> $1) s"),
    Shape("cursor", "SELECT * FROM first_of_cursor($1, 10)"),
    Shape("for-share", f"SELECT id FROM chunks WHERE tenant_id = 5 {NEAREST} FOR KEY SHARE"),

    # Conditions on the chunks. Those that a B-tree answers at once show the cost of planning.
    Shape("by-id", "SELECT id FROM chunks WHERE id = :row"),
    Shape("no-distance", "SELECT count(*) FROM chunks WHERE tenant_id = 5 AND kind = 3"),
    Shape("no-distance-jsonb", """SELECT id FROM chunks WHERE metadata @> '{"lang": "l1"}'
                                  AND document_id = :document"""),
    where("one-document", "document_id = :document"),
    where("few-ids", "id IN (:row, 5, 77, 1234)"),
    where("id-range", "id BETWEEN :row AND :row + 300"),
    where("small-tenant", "tenant_id = 5"),
    where("large-tenant", "tenant_id = 1"),
    where("absent-tenant", "tenant_id = 999"),
    where("recent", "created_at > '2024-12-25'"),
    where("rare-word", "words @@ 'rare7'"),
    where("word", "words @@ 'word7 & common1'"),
    where("unindexed-1%", """extra @> '{"group": 7}'"""),
    where("unindexed-rare", "title LIKE 'abc%'"),
    where("unindexed-nothing", "tenant_id = 1 AND length(title) > 40"),
    where("unindexed-in-small-tenant", "tenant_id = 5 AND length(title) > 40"),
    where("or-unindexed", "tenant_id = 999 OR title LIKE 'abc%'"),
    *FILTERS.values(),
    where("jsonb-equal", "metadata->'source'->>'site' = 's7'"),
    where("jsonpath-equal", """metadata @@ '$.source.site == "s7"'"""),
    where("jsonb-nothing", "metadata->>'year' <> '2024'"),
    *(where(f"list-{count}", "document_id = ANY (:given)", listing(count))
      for count in (50, 200, 2000)),
    where("not-in-list", "document_id <> ALL (:given)", listing(2000)),
    *(where(f"jsonb-list-{count}", "metadata->>'doc' = ANY (:given)", listing(count, "'doc' || id"))
      for count in (100, 5000)),
    where("jsonb-list-nothing", "metadata->>'doc' = ANY (:given) AND (metadata->>'page')::int > 60",
          listing(100, "'doc' || id")),

    # Thresholds
    where("threshold", "1 - (embedding <=> $1) > 0.7"),
    where("far-threshold", "embedding <=> $1 > 1.1"),
    Shape("count-near", "SELECT count(*) FROM chunks WHERE embedding <=> $1 < 0.6"),
    Shape("count-most", "SELECT count(*) FROM chunks WHERE embedding <=> $1 < 1"),
    Shape("any-near", "SELECT EXISTS (SELECT FROM chunks WHERE embedding <=> $1 < 0.95)"),
    Shape("newest-near", """SELECT id FROM chunks WHERE embedding <=> $1 < 0.9
                            ORDER BY id DESC LIMIT 10"""),

    # Conditions in other tables
    *BY_SHARE["join"],
    SMALL_USER["join"],
    by_join("join-no-permission", 0),
    of_documents("parent-2%", "german"),
    of_documents("parent-95%", "NOT archived"),
    of_documents("parent-nothing", "(settings->>'space')::int > 50"),
    of_documents("parent-without-chunks", "owner_id = 777"),
    of_documents("owner-or-permission", """owner_id = 778 OR EXISTS (
        SELECT FROM permissions p WHERE p.document_id = d.id AND user_id = 0)"""),
    of_documents("two-joins", "team_id IN (SELECT team_id FROM members WHERE user_id = 3)"),
    where("in-subquery", "document_id IN (SELECT document_id FROM permissions WHERE user_id = 4)"),
    where("array-subquery", "document_id = ANY (ARRAY("
                            "SELECT document_id FROM permissions WHERE user_id = 5))"),
    where("not-exists", "NOT EXISTS (SELECT FROM documents WHERE id = document_id AND NOT german)"),
    where("not-in", "document_id NOT IN (SELECT id FROM documents WHERE archived)"),
    where("join-on-id", "id IN (SELECT id * 8 FROM documents WHERE german)"),
    where("scalar-subquery", "(SELECT owner_id FROM documents WHERE id = document_id) = 777"),
    *BY_SHARE["policy"],
    SMALL_USER["policy"],
    by_policy("policy-no-permission", 0),
    by_policy("policy-in", 2, "by_in"),
    by_policy("policy-in-threshold", 6, "by_in", "embedding <=> $1 < 0.1"),
    by_policy("policy-array", 2, "by_array"),
    by_policy("policy-array-70%", 6, "by_array"),
    by_policy("policy-tenant", 5, "by_tenant"),
    by_policy("policy-tenant-jsonb", 1, "by_tenant", """metadata @> '{"price": 7}'"""),
    Shape("barrier-view", f"SELECT id FROM my_chunks {NEAREST}", ("app.user_id = 3",)),

    # Functions and generic plans
    *(shape for name in SEARCH_FUNCTIONS for shape in function_calls(name)),
    generic("generic-threshold", "float8, integer, integer", """SELECT id FROM chunks
            WHERE tenant_id = $4 AND embedding <=> $1 < $2 ORDER BY embedding <=> $1 LIMIT $3""",
            "1, 10, 1"),
    generic("generic-document", "integer", where("", "document_id = $2").statement, ":document"),
    generic("generic-join", "integer", by_join("", "$2").statement, "2"),

    # Rankings
    *RANKINGS.values(),
    ordered("boost-by-large-case",
            f"{DISTANCE} - CASE WHEN title < '01' THEN 2 ELSE 0 END LIMIT 10"),
    ordered("boost-that-can-be-negative", f"(1 - {DISTANCE}) * (popularity - 0.5) DESC LIMIT 10"),
    Shape("boost-in-join", f"""SELECT id FROM chunks JOIN permissions USING (document_id)
          WHERE user_id = 4 ORDER BY {BOOSTS['boost']} LIMIT 10"""),
    Shape("boost-in-one-document", f"""SELECT id FROM chunks WHERE document_id = :document
          ORDER BY {BOOSTS['boost']} LIMIT 10"""),
    Shape("boost-unindexed-nothing", f"""SELECT id FROM chunks WHERE length(title) > 40
          ORDER BY {BOOSTS['boost']} LIMIT 10"""),
    Shape("best-of-each-tenant", """SELECT tenant_id FROM chunks GROUP BY 1
                                    ORDER BY min(embedding <=> $1) LIMIT 40"""),

    # Joins by distance. Adding zero hides from the planner that only a few outer rows are run.
    Shape("lateral", """SELECT b.id FROM chunks a, LATERAL (SELECT id FROM chunks
                        ORDER BY embedding <=> a.embedding LIMIT 5) b WHERE a.id < 5"""),
    Shape("lateral-in-document", f"""SELECT c.id FROM documents d, LATERAL (SELECT id FROM chunks
                                     WHERE document_id = d.id {NEAREST}) c WHERE d.german"""),
    Shape("self-join", """SELECT b.id FROM chunks a JOIN chunks b
          ON a.embedding <=> b.embedding < 0.2 AND a.id < b.id WHERE a.id + 0 < 10"""),
    Shape("self-join-in-tenant", """SELECT b.id FROM chunks a JOIN chunks b
          ON a.embedding <=> b.embedding < 0.2 AND a.id + 0 < b.id + 0 AND a.tenant_id = b.tenant_id
          WHERE a.id + 0 < 10"""),
    Shape("self-join-in-document", """SELECT b.id FROM chunks a JOIN chunks b
          ON a.embedding <=> b.embedding < 0.6 AND a.id < b.id AND a.document_id = b.document_id
          WHERE a.id < 2000"""),
]
