// Answers the requests of with_langchain_js.py.
const { PGVectorStore } = require("@langchain/community/vectorstores/pgvector");
const { dimensions, k, serve } = require("./serve");

const filters = {
  plain: undefined,
  equal: { topic: "life" },
  in: { topic: { in: ["life", "thing"] } },
  notIn: { topic: { notIn: ["life", "thing"] } },
  neq: { topic: { neq: "life" } },
  range: { year: { gte: 2015, lt: 2018 } },
  arrayContains: { tags: { arrayContains: ["a3", "b5"] } },
};

let store;

serve({
  async create(passages) {
    store = await PGVectorStore.initialize({}, { postgresConnectionOptions: {}, tableName: "passages", dimensions });
    await store.addVectors(passages.map((each) => each.embedding),
      passages.map((each) => ({ pageContent: each.text, metadata: each.metadata })));
  },
  async search(name, query) {
    const found = await store.similaritySearchVectorWithScore(query, k, filters[name]);
    return found.map(([document, score]) => [document.metadata.number, score]);
  },
}, () => store.end());
