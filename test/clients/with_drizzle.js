// Answers the requests of with_drizzle.py. The search is that of Drizzle's guide to pgvector.
const { generateDrizzleJson, generateMigration } = require("drizzle-kit/api");
const { and, arrayOverlaps, cosineDistance, desc, eq, gt, gte, inArray, or, sql } = require("drizzle-orm");
const { drizzle } = require("drizzle-orm/node-postgres");
const { index, integer, pgTable, text, vector } = require("drizzle-orm/pg-core");
const { dimensions, k, serve, threshold } = require("./serve");

const db = drizzle({ connection: {} });

const define = (indexes) => pgTable("chunks", {
  number: integer().primaryKey(),
  embedding: vector({ dimensions }),
  topic: text(),
  year: integer(),
  tags: text().array(),
}, indexes);
const chunks = define(() => []);
const indexed = define((t) => [
  index("by_omnihist").using("omnihist", t.embedding.op("vector_cosine_ops"), t.topic, t.year, t.tags),
]);

async function migrate(from, to) {
  for (const statement of await generateMigration(generateDrizzleJson(from), generateDrizzleJson(to)))
    await db.execute(sql.raw(statement));
}

const conditions = {
  plain: () => undefined,
  threshold: (score) => gt(score, threshold),
  columns: () => and(inArray(chunks.topic, ["life", "thing"]), gte(chunks.year, 2015)),
  or: () => or(eq(chunks.topic, "life"), eq(chunks.year, 2003)),
  overlap: () => arrayOverlaps(chunks.tags, ["a3", "b5"]),
};

const requests = {
  async create(passages) {
    await migrate({}, { chunks });
    for (let first = 0; first < passages.length; first += 500)
      await db.insert(chunks).values(passages.slice(first, first + 500));
  },
  addIndex: () => migrate({ chunks }, { indexed }),
  search(name, query) {
    const score = sql`1 - (${cosineDistance(chunks.embedding, query)})`;
    return db.select({ number: chunks.number, score }).from(chunks)
      .where(conditions[name](score)).orderBy((t) => desc(t.score)).limit(k);
  },
};

serve(requests, () => db.$client.end());
