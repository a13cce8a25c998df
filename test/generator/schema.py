"""The tables that queries search. All have the same columns, so any form fits any table."""

import re
from dataclasses import dataclass, field
from pathlib import Path

FILTERS = "doc, tenant, label, tags, meta, words, pop, price, created, flag"
SLICES = "WITH (coordinates = {}, coordinate_bits = 4)"
POLICIES = {
    "reader, gen_frugal": "true",
    "tenant": "tenant = setting('tenant')",
    "in": "doc IN (SELECT doc FROM permissions WHERE reader = setting('reader'))",
    "exists": "EXISTS (SELECT FROM permissions p"
              " WHERE p.doc = {name}.doc AND reader = setting('reader'))",
    "array": "doc = ANY (ARRAY(SELECT doc FROM my_documents))",
    "not_in": "doc NOT IN (SELECT doc FROM banned)",
    "teams": "doc IN (SELECT d.id FROM guarded_documents d JOIN members m USING (team)"
             " WHERE m.reader = setting('reader'))",
    "either": "tenant = setting('tenant') OR doc IN (SELECT doc FROM my_documents)",
    "near": "tenant + 0 < 8",
}


@dataclass
class Centre:
    """A value to search around, and its distances to some rows, which make telling radii."""
    literal: str
    distances: list
    wide_distance: str  # most rows are within it


@dataclass
class Table:
    name: str
    weight: float  # how often it is searched; large tables are slow without their index
    rows: int
    type: str
    value: str  # the value of row i, as an expression of n, and of doc
    operator_class: str
    operator: str
    function: str
    filters: str = FILTERS
    options: str = ""
    built_at: float = 0.9  # the share of the rows that are there when the index is made
    odd_values: tuple = ()  # values that some rows and some queries have
    bad_values: tuple = ("NULL",)
    btrees: tuple = ()
    partitioned: bool = False
    fillfactor: int = 100
    centres: list = field(default_factory=list)

    def __post_init__(self):
        self.needs_pgvector = self.type in ("vector", "halfvec")
        self.flags = frozenset({"large" if self.rows > 2000 else "small",
                                "spread" if self.fillfactor < 100 else self.name})
        self.names = {"table": self.name, "type": self.type, "operator": self.operator,
                      "function": self.function}
        for suffix in ("asks", "view", "barrier", "parse", "lookup"):
            self.names[suffix] = f"{self.name}_{suffix}"

    def value_of(self, number):
        return f"(SELECT ({self.value})::{self.type} FROM (SELECT {number}, 0) s (n, doc))"

    def select_rows(self, first, last):
        """One row in 50 has no value, and one in 15 shares its value with others."""
        odd = "".join(f" WHEN {n} THEN {value}" for n, value in enumerate(self.odd_values, 4))
        return f"""
            SELECT i AS id, CASE WHEN pick(i, 60, 200) < 4 THEN NULL ELSE
                   CASE pick(i, 60, 200) WHEN -1 THEN NULL{odd} ELSE ({self.value})::{self.type} END
                   END AS v, a.*
            FROM generate_series({first}, {last}) i, attributes(i) a,
                 LATERAL (SELECT CASE pick(i, 61, 15) WHEN 0 THEN i % 7 ELSE i END) s (n)"""

    def create(self):
        name = self.name
        if not self.partitioned:
            return [f"CREATE TABLE {name} WITH (fillfactor = {self.fillfactor})"
                    f" AS {self.select_rows(1, 0)}",
                    f"ALTER TABLE {name} ADD PRIMARY KEY (id)"]
        # One partition has other column numbers than its parent, and one stays empty.
        return [f"CREATE TABLE {name}_0 AS SELECT 0 AS gone, * FROM ({self.select_rows(1, 0)}) s",
                f"ALTER TABLE {name}_0 DROP gone",
                f"CREATE TABLE {name} (LIKE {name}_0) PARTITION BY LIST (tenant)",
                f"ALTER TABLE {name} ATTACH PARTITION {name}_0 FOR VALUES IN (0, 1, 2, 8)",
                f"CREATE TABLE {name}_1 PARTITION OF {name} FOR VALUES IN (77)",
                f"CREATE TABLE {name}_2 PARTITION OF {name} DEFAULT",
                f"CREATE INDEX ON {name} (id)"]

    def fill(self, indexed):
        """Leaves the index with a tail, and with dead rows that VACUUM has and has not seen."""
        name, built = self.name, int(self.rows * self.built_at)
        columns = ", ".join(filter(None, [f"v {self.operator_class}", self.filters]))
        index = f"CREATE INDEX {name}_omni ON {name} USING omnihist ({columns}) {self.options}"
        return [*(f"CREATE INDEX ON {name} ({column})" for column in self.btrees),
                f"INSERT INTO {name} {self.select_rows(1, built)}",
                *([index] if indexed else []),
                f"DELETE FROM {name} WHERE id % 41 = 40",
                f"VACUUM {name}",
                f"INSERT INTO {name} {self.select_rows(built + 1, self.rows)}",
                f"DELETE FROM {name} WHERE id % 43 = 42",
                f"UPDATE {name} SET pop = pop / 2 WHERE id % 47 = 46",
                f"ANALYZE {name}"]

    def surround(self):
        """Makes the views, functions, privileges and policies, and the outer rows of joins."""
        name, distance = self.name, f"v {self.operator} {self.value_of(1)}"
        shown = "id, v, " + FILTERS + ", note"
        return [
            # The ninth question is malformed, and the fourth has no value.
            f"""CREATE TABLE {name}_asks AS
                SELECT id, v, doc, tenant, CASE id WHEN 9 THEN '(' ELSE v::text END AS body
                FROM (SELECT i AS id,
                             CASE WHEN i <> 4 THEN {self.value_of("i * i * i * i * i * i")} END
                             AS v, i * 10 + i % 8 AS doc, i % 8 AS tenant
                      FROM generate_series(1, 10) i) s""",
            f"ANALYZE {name}_asks",
            f"""CREATE FUNCTION {name}_parse(text) RETURNS {self.type} LANGUAGE sql STABLE
                AS 'SELECT body::{self.type} FROM unnest(ARRAY[$1]) body'""",
            f"""CREATE FUNCTION {name}_lookup(integer) RETURNS {self.type} LANGUAGE sql STABLE
                AS 'SELECT body::{self.type} FROM {name}_asks WHERE id = $1'""",
            f"""CREATE VIEW {name}_view WITH (security_invoker) AS
                SELECT {shown} FROM {name} WHERE id <> 13""",
            f"""CREATE VIEW {name}_barrier WITH (security_barrier) AS SELECT {shown} FROM {name}
                WHERE tenant = setting('tenant') OR doc IN (SELECT doc FROM my_documents)""",
            f"GRANT ALL ON {name}_asks, {name}_view, {name}_barrier TO PUBLIC",
            f"GRANT ALL ON {name} TO gen_trusted",
            f"GRANT SELECT ({shown}), INSERT, UPDATE, DELETE ON {name} TO gen_frugal",
            f"ALTER TABLE {name} ENABLE ROW LEVEL SECURITY",
            *(f"CREATE POLICY policy_{number} ON {name} TO gen_{role}"
              f" USING ({condition.format(name=name)})"
              for number, (role, condition) in enumerate(POLICIES.items())),
            f"""DO $$ BEGIN EXECUTE (
                SELECT format('CREATE POLICY balls ON {name} AS RESTRICTIVE TO gen_near USING
                    (v {self.operator} %L::{self.type} < %L OR
                     v {self.operator} %L::{self.type} < %2$L)',
                    {self.value_of(1)}, percentile_disc(0.6) WITHIN GROUP (ORDER BY {distance}),
                    {self.value_of(2)})
                FROM {name}); END $$"""]

    def statements(self, indexed):
        return [re.sub(r"\s+", " ", statement)
                for statement in self.create() + self.fill(indexed) + self.surround()]

    def find_centres(self, connection):
        """Takes values that rows have, values that none has, and the odd ones."""
        values = [self.value_of(n) for n in (*range(20, 28), 1, 2, *range(90000, 90008))]
        shares = [rank / self.rows for rank in (10, 0, 2, 5, 20, 40, 150)] + [0.8]
        self.centres = []
        for value in (*values, *self.odd_values):
            literal, (*distances, wide) = connection.execute(f"""
                SELECT quote_literal(q::text),
                       (SELECT percentile_disc(ARRAY{shares})
                               WITHIN GROUP (ORDER BY v {self.operator} q)::text[] FROM {self.name})
                FROM (SELECT {value}::{self.type} OFFSET 0) s (q)""").fetchone()
            self.centres.append(Centre(literal, [f"'{d}'" for d in distances], f"'{wide}'"))


def vectors(name, weight, rows, type_name, dimensions, metric, shape="cloud", **options):
    def literal(*elements):
        opening, closing = "{}" if type_name.endswith("[]") else "[]"
        return f"'{opening}{','.join(elements)}{closing}'"

    operator, function = {"l2": ("<->", "l2_distance"), "l1": ("<+>", "l1_distance"),
                          "cosine": ("<=>", "cosine_distance"),
                          "ip": ("<#>", "negative_inner_product")}[metric]
    prefix = {"real[]": "float4", "float8[]": "float8"}.get(type_name, type_name)
    zeros = ["0"] * (dimensions - 1)
    return Table(name, weight, rows, type_name, f"{shape}(n, {dimensions})",
                 f"{prefix}_{metric}_ops", operator, function,
                 odd_values=(literal("0", *zeros),),
                 bad_values=("NULL", literal(*zeros), literal(), literal("NaN", *zeros),
                             literal("NULL", *zeros), literal("3e38", *zeros),
                             literal("1e-40", *zeros)), **options)


TABLES = [
    vectors("plain", 20, 400, "real[]", 3, "l2"),
    vectors("angles", 10, 300, "real[]", 6, "cosine", btrees=("doc", "tenant")),
    vectors("bare", 6, 300, "real[]", 2, "l2", filters="", btrees=("doc",)),
    vectors("products", 4, 300, "real[]", 4, "ip", filters="tenant, doc", options="INCLUDE (id)"),
    vectors("partial", 3, 300, "real[]", 3, "l2", filters="doc, meta", options="WHERE tenant < 8"),
    vectors("grown", 2, 1300, "float8[]", 3, "l1", built_at=0),
    vectors("grouped", 2, 1300, "real[]", 3, "l2", filters="tenant, doc, meta",
            options="WITH (layout = grouped)"),
    vectors("parted", 8, 400, "real[]", 3, "l2", partitioned=True),
    vectors("sketched", 8, 300, "real[]", 48, "cosine", filters=FILTERS + ", initial(secret)"),
    vectors("sliced", 1.2, 4800, "real[]", 44, "l2", options=SLICES.format(44), built_at=0.97),
    vectors("staged", 0.5, 2300, "real[]", 160, "cosine", options=SLICES.format(160)),
    vectors("celled", 0.4, 17000, "real[]", 48, "cosine", "topics", built_at=0.99,
            filters="doc, tenant, flag"),
    # A bitmap of this many pages is lossy in the least work_mem.
    vectors("spread", 0.3, 4000, "real[]", 2, "l2", filters="tenant, doc", fillfactor=10),
    vectors("vec_small", 8, 300, "vector", 3, "l2", btrees=("doc",)),
    vectors("vec_wide", 8, 300, "vector", 64, "cosine", options=SLICES.format(64)),
    vectors("vec_half", 2, 300, "halfvec", 8, "l2"),
    Table("places", 3, 300, "point", "point(pick(n, 70, 40), pick(n, 71, 40))", "point_l2_ops",
          "<->", "point_distance", bad_values=("NULL", "'(NaN,1)'", "'(Infinity,0)'")),
    Table("names", 2, 300, "text", "translate(pick(n, 70, 60000)::text, '01234', 'aéaéb')",
          "text_edit_ops", "<~>", "edit_distance", odd_values=("''",)),
    Table("hashes", 2, 300, "bigint", "hashint8extended(n, 0) >> 40", "int8_hamming_ops", "<~>",
          "hamming_distance"),
    Table("gauges", 3, 300, "float8", "pick(n, 70, 5000)", "gap_ops", "<->", "gap"),
    Table("spread_gauges", 0.15, 4000, "float8", "pick(n, 70, 5000)", "gap_ops", "<->", "gap",
          filters="tenant, doc", fillfactor=10),
    Table("leaky", 2, 200, "float8", "pick(n, 70, 5000) + (coalesce(doc, 0) % 10 / 8) / 2.0",
          "leaky_gap_ops", "<!>", "leaky_gap"),
    Table("triples", 1, 200, "text[]", "ARRAY[pick(n, 70, 3), pick(n, 71, 5), pick(n, 72, 9)]",
          "mismatches_ops", "<!>", "mismatches"),
]


def common_sql(seed):
    return Path(__file__).with_name("schema.sql").read_text().replace(":seed", str(seed))
