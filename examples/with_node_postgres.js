// Filtered nearest neighbours from node-postgres.
//
// Connects as the PG* variables say, and leaves nothing in the database.
'use strict';

const assert = require('node:assert');
const { Client } = require('pg');

const vector = (seed) => Array.from({ length: 16 }, (_, i) => Math.sin(seed * (i + 1) ** 1.5));
const items = Array.from({ length: 5000 }, (_, id) => ({
  id,
  tenant: id % 10,
  embedding: vector(id),
}));
const query = vector(0.5);

async function main(client) {
  await client.connect();
  await client.query('BEGIN');
  await client.query('CREATE EXTENSION IF NOT EXISTS omnihist');
  await client.query('CREATE TABLE items (id integer, tenant integer, embedding real[])');
  await client.query('INSERT INTO items SELECT * FROM json_populate_recordset(NULL::items, $1)', [
    JSON.stringify(items),
  ]);
  await client.query('CREATE INDEX items_nearest ON items USING omnihist (embedding, tenant)');
  await client.query('ANALYZE items');

  // A plain array of numbers is a vector, with no cast.
  const search = 'SELECT id FROM items WHERE tenant = $1 ORDER BY embedding <-> $2 LIMIT 5';
  const nearest = (await client.query(search, [7, query])).rows.map((row) => row.id);
  console.log(nearest);

  const { rows } = await client.query(`EXPLAIN ${search}`, [7, query]);
  const plan = rows.map((row) => row['QUERY PLAN']).join('\n');
  assert.match(plan, /using items_nearest.*Index Cond: \(tenant/s);

  const distance = (item) => Math.hypot(...item.embedding.map((x, i) => x - query[i]));
  const sorted = items.filter((item) => item.tenant === 7).sort((a, b) => distance(a) - distance(b));
  assert.deepStrictEqual(nearest, sorted.slice(0, 5).map((item) => item.id));
}

const client = new Client();
main(client).finally(() => client.end());
