// Answers the requests of with_mastra.py.
process.env.MASTRA_TELEMETRY_DISABLED = "1";
const { PgVector } = require("@mastra/pg");
const { dimensions, k, serve, threshold } = require("./serve");

const { PGDATABASE, PGHOST, PGPORT, PGUSER } = process.env;
const store = new PgVector({
  id: "passages",
  connectionString: `postgresql://${PGUSER}@${encodeURIComponent(PGHOST)}:${PGPORT}/${PGDATABASE}`,
});
const indexName = "passages";

const options = {
  plain: {},
  threshold: { minScore: threshold },
  $eq: { filter: { topic: "life" } },
  $ne: { filter: { topic: { $ne: "life" } } },
  range: { filter: { year: { $gte: 2015, $lt: 2018 } } },
  $in: { filter: { topic: { $in: ["life", "thing"] } } },
  $nin: { filter: { topic: { $nin: ["life", "thing"] } } },
  $all: { filter: { tags: { $all: ["a3", "b5"] } } },
  $or: { filter: { $or: [{ topic: "life" }, { year: { $gt: 2022 } }] } },
};

serve({
  async create(passages) {
    await store.createIndex({ indexName, dimension: dimensions, buildIndex: false });
    await store.upsert({
      indexName,
      vectors: passages.map((each) => each.embedding),
      metadata: passages.map((each) => each.metadata),
    });
  },
  async search(name, queryVector) {
    const found = await store.query({ indexName, queryVector, topK: k, ...options[name] });
    return found.map((each) => [each.metadata.number, each.score]);
  },
}, () => store.disconnect());
