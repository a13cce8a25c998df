-- Random trees of conditions on every kind of filter column agree with a sequential scan.
\ir include/oracle.sql
\ir include/trees.sql
SELECT no_plan();

SELECT fill(1, 2500) \gset
CREATE INDEX items_idx ON items USING omnihist (v, shop, state, flag, name, tags, readers, meta, words);
SELECT fill(2501, 2600) \gset
ANALYZE items;

SELECT is_empty($$SELECT disagreements(tests())$$, 'every test by itself, and under NOT, IS NOT TRUE and IS NOT FALSE');
SELECT is_empty($$SELECT disagreements(trees(60))$$, 'trees, over a run and a tail');
SET work_mem = '64kB';
SET omnihist.enable_attribute_histograms = off;
SELECT is_empty($$SELECT disagreements(trees(20))$$, 'without the histograms');
RESET ALL;

SELECT fill(2601, 3700) \gset
DELETE FROM items WHERE id % 11 = 0;
UPDATE items SET meta = meta - 'lang', tags = '{t1}' WHERE id % 50 = 1 AND jsonb_typeof(meta) = 'object';
VACUUM items;
SELECT is_empty($$SELECT disagreements(trees(60))$$, 'after writes and VACUUM');
SELECT lives_ok($$SELECT omnihist_verify('items_idx', true)$$, 'the index is sound');

SELECT * FROM finish();
